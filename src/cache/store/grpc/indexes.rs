//! The indexes of the cache, kept as the results of actions that never run.

use api::action_cache_client::ActionCacheClient;
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use prost::Message;
use tonic::Code;

use super::blobs::{Blob, digest};
use super::connection::{Connection, LARGEST_MESSAGE};
use super::error::Error;
use crate::cache::format::{Digest, Index, ObjectId};

/// The command and the action that stand for a key. These bytes are part of the stored format.
fn action_for(key: Digest) -> [Vec<u8>; 2] {
    let command = api::Command { arguments: vec!["rmake-index".into()], ..Default::default() };
    let command = command.encode_to_vec();
    let action = api::Action {
        command_digest: Some(digest(ObjectId::of(&command))),
        input_root_digest: Some(digest(ObjectId::of(b""))),
        salt: key.0.into(),
        ..Default::default()
    };
    [command, action.encode_to_vec()]
}

impl Connection {
    /// In its stored form.
    pub(super) fn index(&self, key: Digest) -> Result<Vec<u8>, Error> {
        let request = api::GetActionResultRequest {
            instance_name: self.instance.clone(),
            action_digest: Some(digest(ObjectId::of(&action_for(key)[1]))),
            inline_stdout: true,
            ..Default::default()
        };
        let client = ActionCacheClient::new(self.channel.clone());
        let mut client = client.max_decoding_message_size(LARGEST_MESSAGE);
        let result = self.persist(|| self.wait(0, client.get_action_result(request.clone())))?;
        let api::ActionResult { stdout_raw, stdout_digest, .. } = result.into_inner();
        let stdout_raw = self.inline_or_read((stdout_raw, stdout_digest), Index::LARGEST)?;
        Ok(api::ActionResult { stdout_raw, ..Default::default() }.encode_to_vec())
    }

    /// Many farms take results only from their own workers. That is no fault.
    pub(super) fn put_index(&self, key: Digest, stored: &[u8]) -> Result<(), Error> {
        if !self.capabilities.takes_indexes {
            return Ok(());
        }
        let mut result = api::ActionResult::decode(stored).or(Err(Error::Unreadable))?;
        // A server need not keep what is inline.
        let payload = std::mem::take(&mut result.stdout_raw);
        let [command, action] = action_for(key);
        let fresh = [Blob::of(&action), Blob::of(&payload)];
        self.provide(&[Blob::of(&command)], &fresh)?;
        result.stdout_digest = Some(digest(fresh[1].id));
        let request = api::UpdateActionResultRequest {
            instance_name: self.instance.clone(),
            action_digest: Some(digest(fresh[0].id)),
            action_result: Some(result),
            ..Default::default()
        };
        let client = ActionCacheClient::new(self.channel.clone());
        let mut client = client.max_decoding_message_size(LARGEST_MESSAGE);
        let size = stored.len() as u64;
        match self.persist(|| self.wait(size, client.update_action_result(request.clone()))) {
            Err(error) if !error.is(Code::Unimplemented) => Err(error),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_of_an_index_stays_the_same() {
        let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/cache-3-grpc");
        let stored =
            ["command", "action"].map(|it| std::fs::read(format!("{sample}/{it}")).unwrap());
        assert_eq!(action_for(Digest([7; 32])), stored);
    }
}
