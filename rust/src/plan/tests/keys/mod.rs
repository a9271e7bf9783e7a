//! Changes of keys, on headers whose slots hold named secrets.

mod carrying;
mod changes;
mod headers;

use std::path::PathBuf;

use crate::model::examples::{THEN, mounted, name, uuid};
use crate::model::keys::examples::Keyslots;
use crate::model::keys::{HeldKey, KeyChange, KeyGoal, KeyKind, KeyLabel, KeysAtHand, Seal};
use crate::model::{Content, Facts, Header, Intent, Refusal, StoredHeader, Token, paths};
use crate::plan::{AttachedDisk, KeyRole, KeyStep, Planned, StateStep, Step, keys};

fn header(number: u64, keyslots: &Keyslots) -> Header {
    Header {
        subsystem: String::new(),
        uuid: uuid(number),
        label: name(number).label(),
        sequence: keyslots.sequence(),
        data_offset: 0,
        key_slots: keyslots.read(uuid(number)),
        key_areas: Vec::new(),
        token: Token::None,
    }
}

/// A mounted pool, and a command that works on it.
#[derive(Clone)]
struct Nas {
    disks: Vec<Keyslots>,
    /// Each copy, with the number of its disk.
    copies: Vec<(PathBuf, u64, Keyslots)>,
    given: Option<(KeyKind, String)>,
    new: Option<(KeyKind, String, Option<KeyLabel>)>,
    change: Option<KeyChange>,
    shown: Vec<String>,
}

impl Nas {
    fn new(count: usize) -> Self {
        let mut nas = Self {
            disks: vec![Keyslots::formatted(); count],
            copies: Vec::new(),
            given: None,
            new: None,
            change: None,
            shown: Vec::new(),
        };
        (1..=count as u64).for_each(|number| nas.back_up(number));
        nas
    }

    fn back_up(&mut self, number: u64) {
        let path = paths::header_backup(&name(number));
        self.copies.retain(|(other, ..)| *other != path);
        self.copies
            .push((path, number, self.disks[number as usize - 1].clone()));
    }

    fn held(&self, kind: KeyKind, secret: &str, label: Option<KeyLabel>) -> HeldKey {
        let opens = (1..).zip(&self.disks).flat_map(|(number, disk)| {
            let slots = disk.read(uuid(number)).slots.into_iter();
            slots.filter(move |slot| slot.is_bound && disk.secrets[&slot.id.number] == secret)
        });
        let opens = opens.map(|slot| slot.id).collect();
        HeldKey { kind, label, opens }
    }

    fn facts(&self) -> Facts {
        let mut facts = mounted(self.disks.len() as u64);
        for (number, (disk, keyslots)) in (1..).zip(facts.disks.iter_mut().zip(&self.disks)) {
            disk.content = Content::Luks(header(number, keyslots));
        }
        for (path, number, keyslots) in &self.copies {
            if *path == paths::header_backup(&name(*number)) {
                facts.backups.insert(uuid(*number), keyslots.sequence());
            }
            let (path, header) = (path.clone(), Some(header(*number, keyslots)));
            facts.stored_headers.push(StoredHeader { path, header });
        }
        let new = self
            .new
            .iter()
            .map(|(kind, it, label)| self.held(*kind, it, label.clone()));
        facts.keys = KeysAtHand {
            given: self
                .given
                .as_ref()
                .map(|(kind, it)| self.held(*kind, it, None))
                .map(|given| given.told_by_labels(&facts.pool_keys())),
            new: new.collect(),
        };
        facts
    }

    /// Takes the keys in hand, as the executor does for this goal.
    fn give(&mut self, goal: &KeyGoal, given: &str, new: &str) {
        let kind = if given.starts_with("paper") {
            KeyKind::Recovery
        } else {
            KeyKind::Passphrase
        };
        self.given = Some((kind, given.into()));
        let label = KeyLabel {
            seal: match goal {
                KeyGoal::Seal(sealer) => Some(Seal::example(&sealer.to)),
                _ => None,
            },
            ..KeyLabel::plain(goal.kind(), THEN)
        };
        let is_past_it =
            goal.makes_a_key() && self.change.as_ref().is_some_and(|it| it.proven.is_some());
        let label = Some(label).filter(|_| *goal != KeyGoal::AddRecoveryKey);
        let has_new = !is_past_it && !matches!(goal, KeyGoal::Remove(_));
        self.new = has_new.then(|| (goal.kind(), new.into(), label));
    }

    fn begin(&mut self, goal: &KeyGoal, given: &str, new: &str) -> Result<(), Refusal> {
        self.change = None;
        self.give(goal, given, new);
        let Intent::ChangeKeys(change) = keys::request(&self.facts(), goal, &[], false)?.intent
        else {
            panic!("no change of keys")
        };
        keys::owed(&change, &self.facts(), false)?;
        self.change = Some(change);
        Ok(())
    }

    fn owed(&self) -> Planned {
        keys::owed(self.change.as_ref().unwrap(), &self.facts(), false)
    }

    fn abandoning(&self) -> Planned {
        keys::abandon(self.change.as_ref().unwrap(), &self.facts())
    }

    /// Takes steps until none is owed, which returns true, or until `commands` have been run.
    fn run(&mut self, planner: fn(&Self) -> Planned, mut commands: usize) -> Result<bool, Refusal> {
        loop {
            let Some(step) = planner(self)?.steps.into_iter().next() else {
                return Ok(true);
            };
            for part in 0..2 {
                if commands == 0 {
                    return Ok(false);
                }
                commands -= 1;
                self.take(&step, part == 0);
            }
        }
    }

    fn change(&mut self, goal: &KeyGoal, given: &str, new: &str) -> Result<(), Refusal> {
        self.begin(goal, given, new)?;
        assert!(self.run(Self::owed, 200)?, "it does not end");
        Ok(())
    }

    /// One of the step's two halves, between which braid can be killed.
    fn take(&mut self, step: &Step, is_first: bool) {
        let number = |disk: &AttachedDisk| disk.uuid.0.as_u128() as u64;
        let index = step
            .rules()
            .recheck
            .disk()
            .map_or(0, |disk| number(disk) as usize - 1);
        let (disk, new) = (
            &mut self.disks[index],
            self.new.as_ref().map(|it| it.1.clone()),
        );
        match (step, is_first) {
            (Step::Key(KeyStep::AddKey(adding)), true) => {
                assert!(
                    disk.secrets
                        .values()
                        .any(|it| *it == self.given.as_ref().unwrap().1)
                );
                disk.add(
                    adding.slot,
                    &new.unwrap(),
                    adding.kind != KeyKind::Passphrase,
                );
            }
            (Step::Key(KeyStep::AddKey(adding)), false) => {
                adding
                    .label
                    .iter()
                    .for_each(|it| disk.import(&it.to_token(adding.slot)));
            }
            (Step::Key(KeyStep::LabelKey { replaces, .. }), true) => disk.remove_tokens(replaces),
            (Step::Key(KeyStep::LabelKey { slot, label, .. }), false) => {
                disk.import(&label.to_token(*slot))
            }
            (Step::Key(KeyStep::PutKeyInService { shows, .. }), true) => {
                self.shown.extend(new.filter(|_| *shows))
            }
            (
                Step::Key(KeyStep::PutKeyInService {
                    proven, retiring, ..
                }),
                false,
            ) => {
                let change = self.change.as_mut().unwrap();
                (change.proven, change.retiring) = (Some(proven.clone()), retiring.clone());
            }
            (Step::Key(KeyStep::RemoveKey(removing)), true) => {
                let (role, stays) = removing.stays.clone().unwrap();
                let secret = match role {
                    KeyRole::Given => self.given.clone().unwrap().1,
                    KeyRole::New(_) => new.unwrap(),
                };
                disk.kill(removing.slot.id.number);
                assert_eq!(disk.secrets[&stays.number], secret);
            }
            (Step::Key(KeyStep::RemoveKey(removing)), false) => {
                disk.remove_tokens(&removing.slot.label_tokens)
            }
            (Step::Key(KeyStep::DropLabels { tokens, .. }), true) => disk.remove_tokens(tokens),
            (
                Step::State(StateStep::BackUpHeader(disk) | StateStep::ReplaceHeaderBackup(disk)),
                true,
            ) => self.back_up(number(disk)),
            (Step::State(StateStep::DeleteStoredHeader(stored)), true) => {
                self.copies.retain(|(path, ..)| *path != stored.path)
            }
            (_, false) => {}
            (other, true) => panic!("a change of keys takes the step \"{other}\""),
        }
    }

    fn opens_all(&self, secret: &str) -> bool {
        (self.disks.iter()).all(|disk| disk.secrets.values().any(|it| it == secret))
    }

    /// What opens any disk or any copy, in order.
    fn secrets(&self) -> Vec<&str> {
        let all = self
            .disks
            .iter()
            .chain(self.copies.iter().map(|copy| &copy.2));
        let mut secrets =
            Vec::from_iter(all.flat_map(|it| it.secrets.values().map(String::as_str)));
        secrets.sort();
        secrets.dedup();
        secrets
    }
}
