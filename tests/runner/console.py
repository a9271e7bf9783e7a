"""An interactive shell in the guest, on this terminal."""

import os
import select
import shutil
import sys
import termios
import time
import tty

from .channels import Agent

GOODBYE = b"\0"


def log_in(agent: Agent) -> None:
    """Has the agent lend its raw port to a shell on a pty, and relays until that exits."""
    columns, rows = shutil.get_terminal_size()
    shell = f"stty sane rows {rows} cols {columns}; exec bash -l"
    agent.submit(
        f"TERM=xterm-256color script -qc '{shell}' /dev/null <>/dev/ttyS2 >&0;"
        " printf '\\0' >/dev/ttyS2",
        time.monotonic() + 60,
    )
    keyboard, guest = sys.stdin.fileno(), agent.connection
    settings = termios.tcgetattr(keyboard)
    tty.setraw(keyboard)
    try:
        while True:
            ready, _, _ = select.select([keyboard, guest.fileno()], [], [])
            if keyboard in ready:
                keys = os.read(keyboard, 1024)
                if not keys:
                    return
                guest.sendall(keys)
            if guest.fileno() in ready:
                screen, ended, _ = (guest.recv(4096) or GOODBYE).partition(GOODBYE)
                os.write(sys.stdout.fileno(), screen)
                if ended:
                    return
    finally:
        termios.tcsetattr(keyboard, termios.TCSADRAIN, settings)
