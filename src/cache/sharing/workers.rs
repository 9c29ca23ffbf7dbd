//! Threads that do slow work while make goes on, as many as are needed at once.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use crate::os::signals::{self, Held};

type Task<T> = Box<dyn FnOnce() -> T + Send>;

/// `-j` without a number would otherwise start one for each target.
const MOST_THREADS: usize = 32;

pub struct Workers<T> {
    desk: Arc<(Mutex<Desk<T>>, Condvar)>,
    threads: usize,
    unfinished: usize,
}

struct Desk<T> {
    tasks: VecDeque<Task<T>>,
    results: VecDeque<T>,
}

impl<T: Send + 'static> Workers<T> {
    pub fn new() -> Self {
        let desk = Desk { tasks: VecDeque::new(), results: VecDeque::new() };
        Self { desk: Arc::new((Mutex::new(desk), Condvar::new())), threads: 0, unfinished: 0 }
    }

    /// Gives the result at once if no thread can be had.
    pub fn start(&mut self, task: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        if self.unfinished >= self.threads && self.threads < MOST_THREADS {
            let (desk, _held) = (self.desk.clone(), Held::new());
            self.threads += usize::from(thread::Builder::new().spawn(move || work(&desk)).is_ok());
        }
        if self.threads == 0 {
            return Some(task());
        }
        self.unfinished += 1;
        self.desk.0.lock().expect("no thread panics").tasks.push_back(Box::new(task));
        self.desk.1.notify_one();
        None
    }

    pub fn take_result(&mut self) -> Option<T> {
        let result = self.desk.0.lock().expect("no thread panics").results.pop_front()?;
        self.unfinished -= 1;
        Some(result)
    }
}

fn work<T>((desk, arrival): &(Mutex<Desk<T>>, Condvar)) {
    let lock = || desk.lock().expect("no thread panics");
    loop {
        let waited = arrival.wait_while(lock(), |desk| desk.tasks.is_empty());
        let task = waited.expect("no thread panics").tasks.pop_front();
        let result = task.map(|task| task());
        lock().results.extend(result);
        signals::wake_main_thread();
    }
}
