//! Having a farm run one program on some files, and following that until it has ended.

use std::time::{Duration, Instant};

use api::execution_client::ExecutionClient;
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use bazel_remote_apis::google::longrunning::operations_client::OperationsClient;
use bazel_remote_apis::google::longrunning::{CancelOperationRequest, Operation, operation};
use prost::Message;
use tonic::{Code, Streaming};

use super::blobs::{Blob, digest};
use super::connection::{Connection, LARGEST_MESSAGE};
use super::error::Error;
use crate::cache::format::ObjectId;

/// A file in the folder in which the program runs.
pub struct Input {
    pub name: String,
    pub id: ObjectId,
    pub is_program: bool,
}

pub struct Work<'a> {
    pub arguments: &'a [&'a str],
    pub inputs: Vec<Input>,
    /// The contents of the inputs, as `Connection::provide` takes them.
    pub shared: Vec<Blob<'a>>,
    pub fresh: &'a [u8],
    /// What the program leaves in this folder is kept in the server's store.
    pub output_folder: &'a str,
    /// Sorted.
    pub platform: &'a [(String, String)],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    /// It has been waiting for a worker for a while.
    Queued,
    UnderWay,
}

/// Called several times a second with the job's progress. It returns whether the work is still wanted.
type Follower<'a> = &'a mut dyn FnMut(Progress) -> bool;

impl Work<'_> {
    /// The folder, the command and the action.
    fn messages(&mut self) -> [Vec<u8>; 3] {
        self.inputs.sort_by(|a, b| a.name.cmp(&b.name));
        let node = |Input { name, id, is_program }| api::FileNode {
            name,
            digest: Some(digest(id)),
            is_executable: is_program,
            node_properties: None,
        };
        let files = self.inputs.drain(..).map(node).collect();
        let folder = api::Directory { files, ..Default::default() }.encode_to_vec();
        let properties = self.platform.iter().cloned();
        let properties = properties.map(|(name, value)| api::platform::Property { name, value });
        let platform = Some(api::Platform { properties: properties.collect() });
        #[expect(deprecated, reason = "servers before 2.2 know only these fields")]
        let command = api::Command {
            arguments: self.arguments.iter().map(|it| it.to_string()).collect(),
            output_paths: vec![self.output_folder.into()],
            output_directories: vec![self.output_folder.into()],
            platform: platform.clone(),
            ..Default::default()
        };
        let command = command.encode_to_vec();
        let action = api::Action {
            command_digest: Some(digest(ObjectId::of(&command))),
            input_root_digest: Some(digest(ObjectId::of(&folder))),
            // The farm would keep a result for good, whatever tools its worker had.
            do_not_cache: true,
            platform,
            ..Default::default()
        };
        [folder, command, action.encode_to_vec()]
    }
}

impl Connection {
    /// Returns what the program has printed on standard output, and how many bytes were uploaded.
    pub fn execute(&self, mut work: Work, follower: Follower) -> Result<(Vec<u8>, u64), Error> {
        if !self.capabilities.executes {
            return Err(Error::Refusal(Code::Unimplemented.into()));
        }
        let [folder, command, action] = work.messages();
        let fresh = [&action, &folder, &command, work.fresh].map(Blob::of);
        let mut uploaded = 0;
        let mut attempt = || {
            uploaded += self.provide(&work.shared, &fresh)?;
            self.follow(fresh[0].id, follower)
        };
        let result = match attempt() {
            // The server has dropped a blob that it had.
            Err(error) if error.is(Code::FailedPrecondition) || error.is(Code::NotFound) => {
                let mut present = self.present();
                work.shared.iter().for_each(|it| drop(present.remove(&it.id)));
                drop(present);
                attempt()
            }
            // The job's worker has gone.
            Err(error) if error.is(Code::Unavailable) => attempt(),
            result => result,
        }?;
        (result.exit_code == 0).then_some(()).ok_or(Error::Crash(result.exit_code))?;
        let stdout = (result.stdout_raw, result.stdout_digest);
        Ok((self.inline_or_read(stdout, LARGEST_MESSAGE as u64)?, uploaded))
    }

    /// Starts an action, and takes its stream up again whenever that breaks off.
    fn follow(&self, action: ObjectId, follower: Follower) -> Result<api::ActionResult, Error> {
        /// A server that drops each stream at once would be asked without end.
        const MOST_QUICK_BREAKS: u32 = 8;
        let (mut state, mut quick_breaks) = (State::default(), 0);
        let result = loop {
            let start = Instant::now();
            let opened = self.persist(|| self.open_stream(action, &mut state, follower));
            let ended = opened.and_then(|mut stream| {
                while state.response.is_none() {
                    let next = self.await_news(stream.message(), &state, follower)?;
                    state.take(next.ok_or(Error::Refusal(Code::Aborted.into()))?)?;
                }
                Ok(self.tick(stream.message()))
            });
            quick_breaks =
                if start.elapsed() < Duration::from_secs(5) { quick_breaks + 1 } else { 0 };
            // A proxy may limit how long a stream lasts.
            let is_break = |it: &Error| it.is_passing() || it.is(Code::DeadlineExceeded);
            match (ended, state.response.take()) {
                (_, Some(response)) => break Ok(response),
                (Err(error), _) if !is_break(&error) || state.name.is_empty() => break Err(error),
                _ if quick_breaks == MOST_QUICK_BREAKS => break Err(Error::LostJob),
                _ => {}
            }
        };
        if result.is_err() && !state.name.is_empty() {
            let mut client = OperationsClient::new(self.channel.clone());
            let _ =
                self.wait(0, client.cancel_operation(CancelOperationRequest { name: state.name }));
        }
        let response = result?;
        response.status.iter().try_for_each(|it| Error::check(it.code))?;
        response.result.ok_or(Error::LostJob)
    }

    /// It also takes the first message, so that a server that is busy is asked again.
    fn open_stream(
        &self,
        action: ObjectId,
        state: &mut State,
        follower: Follower,
    ) -> Result<Streaming<Operation>, Error> {
        follower(state.progress()).then_some(()).ok_or(Error::Withdrawn)?;
        let client = ExecutionClient::new(self.channel.clone());
        let (mut client, name) =
            (client.max_decoding_message_size(LARGEST_MESSAGE), state.name.clone());
        let request = api::ExecuteRequest {
            instance_name: self.instance.clone(),
            skip_cache_lookup: true,
            action_digest: Some(digest(action)),
            inline_stdout: true,
            ..Default::default()
        };
        let open = async {
            let mut stream = match name.is_empty() {
                true => client.execute(request).await,
                false => client.wait_execution(api::WaitExecutionRequest { name }).await,
            }?
            .into_inner();
            Ok((stream.message().await?, stream))
        };
        let (first, stream) = self.await_news(open, state, follower)?;
        state.take(first.ok_or(Error::Refusal(Code::Aborted.into()))?).map(|()| stream)
    }

    /// A job may rightly take hours, so in between the server is asked whether it is still there.
    fn await_news<T>(
        &self,
        news: impl Future<Output = Result<T, tonic::Status>>,
        state: &State,
        follower: Follower,
    ) -> Result<T, Error> {
        let mut news = std::pin::pin!(news);
        loop {
            if let Some(news) = self.tick(&mut news) {
                return Ok(news.inspect(|_| self.note_sign_of_life())?);
            }
            if self.is_time_to_probe() {
                let _ = self.persist(|| self.ask_for_capabilities());
            }
            self.check_health()?;
            follower(state.progress()).then_some(()).ok_or(Error::Withdrawn)?;
        }
    }
}

/// What the server has said of an action so far.
#[derive(Default)]
struct State {
    /// The name of the action's operation, once it has one.
    name: String,
    queued_since: Option<Instant>,
    response: Option<api::ExecuteResponse>,
}

impl State {
    fn take(&mut self, Operation { name, metadata, done, result }: Operation) -> Result<(), Error> {
        self.name = name;
        let metadata =
            metadata.and_then(|it| api::ExecuteOperationMetadata::decode(&*it.value).ok());
        let is_queued =
            metadata.is_some_and(|it| it.stage() == api::execution_stage::Value::Queued);
        self.queued_since = is_queued.then(|| self.queued_since.unwrap_or_else(Instant::now));
        self.response = match result.filter(|_| done) {
            Some(operation::Result::Response(it)) => {
                Some(api::ExecuteResponse::decode(&*it.value).or(Err(Error::Damage))?)
            }
            Some(operation::Result::Error(status)) => {
                Some(api::ExecuteResponse { status: Some(status), ..Default::default() })
            }
            None => done.then(api::ExecuteResponse::default),
        };
        Ok(())
    }

    fn progress(&self) -> Progress {
        match self.queued_since {
            Some(since) if since.elapsed() > Duration::from_secs(2) => Progress::Queued,
            _ => Progress::UnderWay,
        }
    }
}
