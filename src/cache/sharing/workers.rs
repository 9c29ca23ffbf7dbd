//! Threads that do slow work while make goes on, as many as are needed at once.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::os::signals;

type Task<T> = Box<dyn FnOnce() -> T + Send>;

/// `-j` without a number would otherwise start one for each target.
const USUAL_THREADS: usize = 32;

pub struct Workers<T> {
    tasks: Sender<Task<T>>,
    queue: Arc<Mutex<Receiver<Task<T>>>>,
    results: (Sender<T>, Receiver<T>),
    threads: usize,
    most_threads: usize,
    unfinished: usize,
}

impl<T: Send + 'static> Workers<T> {
    /// `waiting` is how many more threads to allow for tasks that only wait.
    pub fn new(waiting: usize) -> Self {
        let (tasks, queue) = mpsc::channel();
        let queue = Arc::new(Mutex::new(queue));
        Self {
            tasks,
            queue,
            results: mpsc::channel(),
            threads: 0,
            most_threads: USUAL_THREADS + waiting,
            unfinished: 0,
        }
    }

    /// Returns the result at once if no thread can be started. Otherwise `take_result` will have it.
    pub fn start(&mut self, task: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        if self.unfinished >= self.threads && self.threads < self.most_threads {
            let (queue, results) = (self.queue.clone(), self.results.0.clone());
            let next = move || queue.lock().ok()?.recv().ok();
            let work = move || {
                while next().is_some_and(|task| results.send(task()).is_ok()) {
                    signals::wake_main_thread();
                }
            };
            self.threads +=
                usize::from(signals::spawn_thread(thread::Builder::new(), work).is_ok());
        }
        if self.threads == 0 {
            return Some(task());
        }
        self.unfinished += 1;
        self.tasks.send(Box::new(task)).expect("the queue lasts as long as this");
        None
    }

    pub fn take_result(&mut self) -> Option<T> {
        self.results.1.try_recv().ok().inspect(|_| self.unfinished -= 1)
    }
}
