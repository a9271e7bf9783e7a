//! `--luks-format-arg`.

use crate::model::Refusal;
use crate::model::text::{list, printable};

/// For a new key in a disk that is encrypted already.
pub fn check_kdf_args(args: &[String]) -> Result<(), Refusal> {
    check_luks_args(args)?;
    const OF_THE_DATA: [&str; 6] = [
        "--cipher",
        "--key-size",
        "-c",
        "-s",
        "--use-random",
        "--use-urandom",
    ];
    let is_of_the_data =
        |arg: &&String| OF_THE_DATA.contains(&arg.split('=').next().unwrap_or(arg));
    args.iter().find(is_of_the_data).map_or(Ok(()), |arg| {
        Err(Refusal::by_hand(
            format!(
                "--luks-format-arg={} can only be chosen when a disk is formatted",
                printable(arg)
            ),
            "give only choices of key derivation, such as --pbkdf-memory=KIB.",
        ))
    })
}

/// Lets through the choices of cipher and key derivation, and nothing that changes identity, layout
/// or key source.
pub fn check_luks_args(args: &[String]) -> Result<(), Refusal> {
    const WITH_VALUE: [&str; 14] = [
        "--cipher",
        "--key-size",
        "--hash",
        "--pbkdf",
        "--pbkdf-memory",
        "--pbkdf-parallel",
        "--pbkdf-force-iterations",
        "--iter-time",
        "--keyslot-cipher",
        "--keyslot-key-size",
        "-c",
        "-s",
        "-h",
        "-i",
    ];
    let mut args = args.iter().map(String::as_str);
    while let Some(arg) = args.next() {
        if ["--use-random", "--use-urandom"].contains(&arg) {
            continue;
        }
        let (option, value) = arg.split_once('=').map_or_else(
            || (arg, args.next()),
            |(option, value)| (option, Some(value)),
        );
        let fault = match value {
            _ if !WITH_VALUE.contains(&option) => {
                "is not a choice of cipher or key derivation; braid sets the rest itself"
            }
            Some(value) if value.contains("null") => "would store the data unencrypted",
            Some(value) if !value.is_empty() && !value.starts_with('-') => continue,
            _ => "has no value",
        };
        return Err(Refusal::by_hand(
            format!("--luks-format-arg={} {fault}", printable(arg)),
            format!(
                "use only {}, as OPTION=VALUE.",
                list(WITH_VALUE.iter().filter(|option| option.starts_with("--")))
            ),
        ));
    }
    Ok(())
}
