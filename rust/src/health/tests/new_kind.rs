//! What a kind of cause gets without saying anything about acks.

use serde::{Deserialize, Serialize};

use super::*;
use crate::health::cause::{CauseKind, CauseType};

#[derive(Debug, Serialize, Deserialize)]
struct TooHot {
    celsius: u8,
}

impl CauseType for TooHot {
    const TYPE: &str = "too_hot";
}

impl CauseKind for TooHot {
    fn describe(&self) -> String {
        format!("a disk is at {} degrees", self.celsius)
    }

    fn remedy(&self) -> Remedy {
        Remedy::by_hand("check the fans.")
    }

    fn severity(&self) -> Severity {
        Severity::Warning
    }
}

#[test]
fn its_ack_outlasts_a_lock_and_ends_once_nothing_raises_it() {
    let (hot, locked) = (alert(TooHot { celsius: 60 }.into()), seen(&with(&[lock])));
    assert!(!hot.cause.is_acknowledged(&Acks::default()));
    let mut acks = acks_after(&locked, &Acks::default(), &[hot]);
    cycle(&locked, &mut acks);
    assert!(TooHot { celsius: 61 }.is_acknowledged(&acks));
    cycle(&seen(&mounted(2)), &mut acks);
    assert_eq!(acks, Acks::default());
}

#[test]
fn it_is_worded_in_json_like_any_other() {
    let expected = r#"{"type":"too_hot","celsius":60,"since":null,"message":"a disk is at 60 degrees","action":"Check the fans."}"#;
    assert_eq!(
        serde_json::to_string(&alert(TooHot { celsius: 60 }.into())).unwrap(),
        expected
    );
}
