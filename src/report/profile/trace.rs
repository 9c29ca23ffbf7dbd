//! The Trace Event Format, which Perfetto and Chrome read.

use serde_json::{Value, json};

use super::critical_path::Work;
use super::spans::{Profile, Span, Way, length};
use crate::report::Time;
use crate::report::timeline::OwnWorkKind;
use crate::text::HashSet;

/// What the format calls a process. Its threads are lanes, as many as are needed at once.
struct Group {
    number: u32,
    name: &'static str,
    /// When each lane falls free.
    lanes: Vec<Time>,
}

impl Group {
    /// The first lane that is free for `span`, as a process and a thread.
    fn place(&mut self, span: &Span) -> (u32, usize) {
        let lane = self.lanes.iter().position(|&free| free <= span.start).unwrap_or_else(|| {
            self.lanes.push(0);
            self.lanes.len() - 1
        });
        self.lanes[lane] = span.end;
        (self.number, self.thread(lane))
    }

    /// Perfetto takes a thread's number to be unique in the whole trace.
    fn thread(&self, lane: usize) -> usize {
        10 * (lane + 1) + self.number as usize
    }

    fn names(&self) -> impl Iterator<Item = Value> {
        let name = |what, thread, name| json!({"ph": "M", "name": what, "pid": self.number, "tid": thread, "args": {"name": name}});
        let threads = (0..self.lanes.len()).map(|lane| self.thread(lane));
        let process = threads.clone().next().map(|first| name("process_name", first, self.name));
        threads.map(move |thread| name("thread_name", thread, "lane")).chain(process)
    }
}

impl Profile {
    pub fn trace(&self) -> Vec<u8> {
        let critical: HashSet<_> = self.critical_path().iter().map(|step| step.0).collect();
        let mut events = Vec::new();
        let mut add = |(process, thread): (u32, usize), kind, name: &str, span: &Span, details| {
            let (start, duration) = (length(&(self.span.start..span.start)), length(span));
            let event = json!({"ph": "X", "cat": kind, "name": name, "ts": start, "dur": duration,
                "pid": process, "tid": thread, "args": details});
            events.push(event.to_string());
        };
        let mut recipes = Group { number: 1, name: "Recipes", lanes: Vec::new() };
        let mut makes = Group { number: 2, name: "Makes", lanes: Vec::new() };
        let mut recursions = Group { number: 3, name: "Recipes that run make", lanes: Vec::new() };
        for (index, job) in self.jobs.iter().enumerate() {
            let group = if job.sub_makes.is_empty() { &mut recipes } else { &mut recursions };
            let mut details =
                json!({"location": job.place, "critical": critical.contains(&Work::Job(index))});
            match job.way {
                Way::Local => {}
                Way::Cached => details["cached"] = true.into(),
                Way::Remote => details["remote"] = true.into(),
            }
            add(group.place(&job.span), "recipe", &job.name, &job.span, details);
        }
        for (index, make) in self.makes.iter().enumerate() {
            let lane = makes.place(&make.span);
            let details = json!({"directory": make.directory, "critical": critical.contains(&Work::Make(index))});
            add(lane, "make", &make.title, &make.span, details);
            // The spans were recorded as they ended, and a viewer wants the outer one first.
            for (work, end) in make.own_work.iter().rev() {
                let (kind, details) = match work.kind {
                    OwnWorkKind::Reading => ("read", json!({})),
                    OwnWorkKind::Shell => ("shell", json!({"location": work.place})),
                };
                add(lane, kind, &work.subject, &(work.start..*end), details);
            }
        }
        let groups = [recipes, makes, recursions];
        events.extend(groups.iter().flat_map(Group::names).map(|event| event.to_string()));
        format!("{{\"traceEvents\":[\n{}\n]}}\n", events.join(",\n")).into_bytes()
    }
}
