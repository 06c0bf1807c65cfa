//! Methods that are kept only so that released programs compile. Nothing in this repository calls them.

use jiff::Timestamp;

use crate::expiry::moment::Moment;
use crate::expiry::watch::{StatedDate, Watch};

impl Watch {
    /// Takes in a date, with the default warnings.
    #[deprecated = "use `learn_date`"]
    pub fn learn(&mut self, stated: StatedDate, name: Option<&str>, learnt_at: Timestamp) {
        self.learn_date(&Moment::ALL, stated, name, learnt_at);
    }

    /// Takes in a date.
    #[deprecated = "use `learn_date`"]
    pub fn learn_among(&mut self, moments: &[Moment], stated: StatedDate, name: Option<&str>, at: Timestamp) {
        self.learn_date(moments, stated, name, at);
    }

    /// Notes that a moment has been fired, with the default warnings.
    #[deprecated = "use `note_fired`"]
    pub fn advance(&mut self, stated: &StatedDate, fired: Moment) {
        self.note_fired(&Moment::ALL, stated, fired);
    }

    /// Notes that a moment has been fired.
    #[deprecated = "use `note_fired`"]
    pub fn advance_among(&mut self, moments: &[Moment], stated: &StatedDate, fired: Moment) {
        self.note_fired(moments, stated, fired);
    }
}
