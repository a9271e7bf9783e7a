//! The latch's laws, the alert files, the ack's refusals and the messages.

mod ack;
mod files;
mod latch;
mod messages;

use crate::health::examples::*;
use crate::health::*;
use crate::model::examples::*;
use crate::model::*;
