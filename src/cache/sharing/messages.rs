//! What other threads have to say. Only the main thread may print.

use std::sync::Mutex;

use crate::console::Console;

#[derive(Default)]
pub struct Messages(Mutex<Vec<String>>);

impl Messages {
    pub fn add(&self, message: String) {
        self.0.lock().expect("no thread panics").push(message);
    }

    pub fn print(&self, console: &mut Console) {
        let messages = std::mem::take(&mut *self.0.lock().expect("no thread panics"));
        messages.into_iter().for_each(|message| console.warn(message));
    }
}
