//! The server's store of contents: finding what it lacks, uploading that, and reading.

use std::fs::File;
use std::io::{self, Read};
use std::sync::{Arc, OnceLock};

use api::content_addressable_storage_client::ContentAddressableStorageClient;
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use bazel_remote_apis::google::bytestream::byte_stream_client::ByteStreamClient;
use bazel_remote_apis::google::bytestream::{
    QueryWriteStatusRequest, ReadRequest, ReadResponse, WriteRequest,
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Streaming};

use super::channel::random_id;
use super::connection::{Connection, LARGEST_MESSAGE};
use super::error::Error;
use crate::cache::format::{Checked, Digest, ObjectId};
use crate::cache::store::shelves::{Source, Stream};
use crate::text::HashSet;
use crate::text::path::as_path;

/// What a blob adds to a message, besides its bytes.
const OVERHEAD: u64 = 100;

pub struct Blob<'a> {
    pub id: ObjectId,
    origin: Origin<'a>,
}

enum Origin<'a> {
    Bytes(&'a [u8]),
    File(&'a [u8]),
    Source(&'a dyn Reopen),
}

/// Hides the lifetime parameter of a `Source`, which would otherwise have to equal that of the blob.
trait Reopen {
    fn reopen(&self) -> io::Result<Stream<'_>>;
}

impl Reopen for Source<'_> {
    fn reopen(&self) -> io::Result<Stream<'_>> {
        (self.open)()
    }
}

impl<'a> Blob<'a> {
    pub fn of(bytes: &'a [u8]) -> Self {
        Self { id: ObjectId::of(bytes), origin: Origin::Bytes(bytes) }
    }

    pub fn in_file(id: ObjectId, path: &'a [u8]) -> Self {
        Self { id, origin: Origin::File(path) }
    }

    pub fn in_source(id: ObjectId, source: &'a Source) -> Self {
        Self { id, origin: Origin::Source(source) }
    }

    /// Reading fails if a file has changed, so that the server is not blamed for that.
    fn reader(&self) -> Result<Stream<'a>, Error> {
        match self.origin {
            Origin::Bytes(bytes) => Ok(Box::new(bytes) as Stream),
            Origin::File(path) => File::open(as_path(path))
                .map(|it| Box::new(Checked::new(self.id, it, || ())) as Stream),
            Origin::Source(source) => source.reopen(),
        }
        .or(Err(Error::Unreadable))
    }
}

pub(super) fn digest(id: ObjectId) -> api::Digest {
    api::Digest { hash: id.digest.to_string(), size_bytes: id.size as i64 }
}

pub(super) fn id_of(digest: &api::Digest) -> Result<ObjectId, Error> {
    let mut bytes = [0; 32];
    hex::decode_to_slice(&digest.hash, &mut bytes).or(Err(Error::Damage))?;
    Ok(ObjectId {
        digest: Digest(bytes),
        size: digest.size_bytes.try_into().or(Err(Error::Damage))?,
    })
}

impl Connection {
    /// No server takes more than 4 MiB in one message unless it says so, and more gains nothing.
    fn largest_batch(&self) -> u64 {
        const USUAL: u64 = 1 << 20;
        Some(self.capabilities.largest_batch).filter(|it| (1..USUAL).contains(it)).unwrap_or(USUAL)
    }

    pub(super) fn missing(&self, ids: &[ObjectId]) -> Result<HashSet<ObjectId>, Error> {
        let mut client = ContentAddressableStorageClient::new(self.channel.clone());
        let mut missing = HashSet::default();
        for ids in ids.chunks((self.largest_batch() / OVERHEAD).max(1) as usize) {
            let request = || api::FindMissingBlobsRequest {
                instance_name: self.instance.clone(),
                blob_digests: ids.iter().copied().map(digest).collect(),
                ..Default::default()
            };
            let size = ids.len() as u64 * OVERHEAD;
            let answer = self.persist(|| self.wait(size, client.find_missing_blobs(request())))?;
            for digest in &answer.get_ref().missing_blob_digests {
                missing.insert(id_of(digest)?);
            }
        }
        Ok(missing)
    }

    /// Makes sure that the server has these blobs, and returns how many bytes were sent. Each `shared` blob is asked
    /// about and uploaded by only one thread. The `fresh` blobs are new, and are uploaded without asking.
    pub fn provide(&self, shared: &[Blob], fresh: &[Blob]) -> Result<u64, Error> {
        let (mut own, mut others, mut present) = (Vec::new(), Vec::new(), self.present());
        for blob in shared.iter().filter(|it| it.id.size > 0) {
            match present.get(&blob.id) {
                Some(cell) if cell.get() == Some(&true) => {}
                Some(cell) if cell.get().is_none() => others.push((blob, cell.clone())),
                _ => {
                    let cell = Arc::new(OnceLock::new());
                    present.insert(blob.id, cell.clone());
                    own.push((blob, cell));
                }
            }
        }
        drop(present);
        let sent =
            self.missing(&Vec::from_iter(own.iter().map(|it| it.0.id))).and_then(|missing| {
                let lacking = own.iter().map(|it| it.0).filter(|it| missing.contains(&it.id));
                self.upload(lacking.chain(fresh))
            });
        own.iter().for_each(|it| _ = it.1.set(sent.is_ok()));
        Ok(sent? + self.upload(others.iter().filter(|it| !it.1.wait()).map(|it| it.0))?)
    }

    fn upload<'a>(&self, blobs: impl Iterator<Item = &'a Blob<'a>>) -> Result<u64, Error> {
        let (mut batch, mut batch_size, mut sent) = (Vec::new(), 0, 0);
        for blob in blobs {
            let size = blob.id.size + OVERHEAD;
            sent += blob.id.size;
            if (1..blob.id.size).contains(&self.capabilities.largest_blob) {
                return Err(Error::Refusal(Code::OutOfRange.into()));
            }
            if size > self.largest_batch() {
                self.stream(blob)?;
                continue;
            }
            if batch_size + size > self.largest_batch() {
                self.send_batch(std::mem::take(&mut batch), std::mem::take(&mut batch_size))?;
            }
            let mut data = Vec::with_capacity(blob.id.size as usize);
            blob.reader()?.read_to_end(&mut data).or(Err(Error::Unreadable))?;
            let digest = Some(digest(blob.id));
            batch.push(api::batch_update_blobs_request::Request { digest, data, compressor: 0 });
            batch_size += size;
        }
        if batch.is_empty() { Ok(sent) } else { self.send_batch(batch, batch_size).map(|()| sent) }
    }

    fn send_batch(
        &self,
        requests: Vec<api::batch_update_blobs_request::Request>,
        size: u64,
    ) -> Result<(), Error> {
        let mut client = ContentAddressableStorageClient::new(self.channel.clone());
        let instance_name = self.instance.clone();
        let request =
            api::BatchUpdateBlobsRequest { instance_name, requests, ..Default::default() };
        self.persist(|| {
            let answer = self.wait(size, client.batch_update_blobs(request.clone()))?.into_inner();
            answer
                .responses
                .iter()
                .flat_map(|it| &it.status)
                .try_for_each(|it| Error::check(it.code))
        })
    }

    /// Uploads a large blob. After a break, the upload resumes from where the server says that it has got to.
    fn stream(&self, blob: &Blob) -> Result<(), Error> {
        let ObjectId { digest, size } = blob.id;
        let new_name = || format!("{}uploads/{}/blobs/{digest}/{size}", self.prefix(), random_id());
        let (mut client, mut name) = (ByteStreamClient::new(self.channel.clone()), None);
        self.persist(|| {
            let ask = |resource_name| {
                let request = QueryWriteStatusRequest { resource_name };
                self.wait(0, client.query_write_status(request)).ok().map(|it| it.into_inner())
            };
            let offset = match name.clone().and_then(ask) {
                Some(status) if status.complete => return Ok(()),
                status => {
                    status.map(|it| it.committed_size as u64).filter(|it| (1..size).contains(it))
                }
            };
            name.take_if(|_| offset.is_none());
            self.write(blob, name.get_or_insert_with(new_name), offset.unwrap_or(0))
        })
    }

    fn write(&self, blob: &Blob, name: &str, mut offset: u64) -> Result<(), Error> {
        let (size, mut reader) = (blob.id.size, blob.reader()?);
        io::copy(&mut reader.by_ref().take(offset), &mut io::sink()).or(Err(Error::Unreadable))?;
        let (pieces, queue) = tokio::sync::mpsc::channel(2);
        let feed = async move {
            while offset < size {
                let mut data = vec![0; (size - offset).min(self.largest_batch() / 4 + 1) as usize];
                reader.read_exact(&mut data).or(Err(Error::Unreadable))?;
                let (write_offset, resource_name) = (offset as i64, name.into());
                offset += data.len() as u64;
                let finish_write = offset == size;
                // A server ends the call early if another client has just sent the same.
                if pieces
                    .send(WriteRequest { resource_name, write_offset, finish_write, data })
                    .await
                    .is_err()
                {
                    break;
                }
                self.note_sign_of_life();
            }
            Ok(())
        };
        let mut client = ByteStreamClient::new(self.channel.clone());
        let call = async { client.write(ReceiverStream::new(queue)).await.map_err(Error::from) };
        let ((), answer) = self.wait(size, async { tokio::try_join!(feed, call) })?;
        match answer.get_ref().committed_size == size as i64 {
            true => Ok(()),
            false => Err(Error::Refusal(Code::Aborted.into())),
        }
    }

    /// Gives `take` the bytes piece by piece, for as long as it returns `true`. They are not checked.
    pub(super) fn read(
        &self,
        id: ObjectId,
        mut take: impl FnMut(Vec<u8>) -> bool,
    ) -> Result<(), Error> {
        let client = ByteStreamClient::new(self.channel.clone());
        let mut client = client.max_decoding_message_size(LARGEST_MESSAGE);
        let resource_name = format!("{}blobs/{}/{}", self.prefix(), id.digest, id.size);
        let (mut offset, mut stream) = (0, None::<Streaming<ReadResponse>>);
        while offset < id.size {
            let data = self.persist(|| {
                let (resource_name, read_offset) = (resource_name.clone(), offset as i64);
                let request = ReadRequest { resource_name, read_offset, read_limit: 0 };
                let mut open = match stream.take() {
                    Some(open) => open,
                    None => self.wait(0, client.read(request))?.into_inner(),
                };
                let next = async {
                    while let Some(piece) = open.message().await? {
                        if !piece.data.is_empty() {
                            return Ok(piece.data);
                        }
                    }
                    Err(Error::Damage)
                };
                let data = self.wait((id.size - offset).min(4 << 20), next)?;
                stream = Some(open);
                Ok(data)
            })?;
            offset += data.len() as u64;
            if !take(data) {
                return Err(Error::Withdrawn);
            }
        }
        // A stream that is dropped before its end is reset, and servers count that against a client.
        stream.iter_mut().for_each(|it| drop(self.tick(it.message())));
        self.present().entry(id).or_insert_with(|| OnceLock::from(true).into());
        Ok(())
    }

    /// The bytes that a reply either holds inline, or names by their digest.
    pub(super) fn inline_or_read(
        &self,
        (mut bytes, name): (Vec<u8>, Option<api::Digest>),
        largest: u64,
    ) -> Result<Vec<u8>, Error> {
        let Some(name) = name.filter(|_| bytes.is_empty()) else { return Ok(bytes) };
        let id = Some(id_of(&name)?).filter(|it| it.size <= largest).ok_or(Error::Damage)?;
        self.read(id, |piece| {
            bytes.extend(piece);
            true
        })?;
        self.present().remove(&id);
        if ObjectId::of(&bytes) == id { Ok(bytes) } else { Err(Error::Damage) }
    }
}
