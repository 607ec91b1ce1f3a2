//! What a run tells its user on the way.

use std::sync::Mutex;

use super::Observer;

/// Notes go to the observer at once, and into the report; each only once.
pub(super) struct Notes<'a> {
    pub observer: &'a dyn Observer,
    given: Mutex<Vec<String>>,
}

impl<'a> Notes<'a> {
    pub fn new(observer: &'a dyn Observer) -> Self {
        Self { observer, given: Mutex::default() }
    }

    pub fn add(&self, text: String) {
        if let Ok(mut given) = self.given.lock()
            && !given.contains(&text)
        {
            self.observer.note(&text);
            given.push(text);
        }
    }

    pub fn all(&self) -> Vec<String> {
        self.given.lock().map(|given| given.clone()).unwrap_or_default()
    }
}
