//! A gRPC server as any make of the build reaches it. Only the first has the connection, and uploads.

use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bstr::BString;
use serde::{Deserialize, Serialize};
use tonic::Code;
use ureq::http::{HeaderValue, Uri};

use super::blobs::Blob;
use super::connection::Connection;
use super::error::Error;
use crate::cache::format::{Digest, ObjectId};
use crate::cache::sharing::Line;
use crate::cache::store::shelves::{Shelf, Source, Store, Stream};
use crate::os::describe;

pub struct Link {
    socket: PathBuf,
    /// Only in the first make.
    own: Option<(Uri, Option<HeaderValue>)>,
    /// A build that has only local hits opens none.
    connection: OnceLock<Result<Connection, Error>>,
}

#[derive(Serialize, Deserialize)]
enum Request {
    Index(Digest),
    Object(ObjectId),
}

/// The next bytes, or none at the end.
type Piece = Result<BString, Error>;

impl Link {
    /// For the first make. `login` is the value of an `Authorization` header.
    pub fn serve(socket: PathBuf, url: Uri, login: Option<HeaderValue>) -> Arc<Self> {
        let link = Arc::new(Self { socket, own: Some((url, login)), connection: OnceLock::new() });
        let server = link.clone();
        if let Err(error) = Line::serve(&link.socket, move |line| drop(server.answer(&line))) {
            let _ =
                link.connection.set(Err(Error::Setup(format!("no socket: {}", describe(&error)))));
        }
        link
    }

    pub fn join(socket: PathBuf) -> Arc<Self> {
        Arc::new(Self { socket, own: None, connection: OnceLock::new() })
    }

    pub fn connection(&self) -> Result<&Connection, Error> {
        let (url, login) = self.own.as_ref().ok_or(Error::Withdrawn)?;
        let connection = self.connection.get_or_init(|| Connection::open(url, login.clone()));
        connection.as_ref().map_err(Error::clone)
    }

    fn answer(&self, line: &Line) -> io::Result<()> {
        let request = line.receive()?;
        let send = |bytes: Vec<u8>| line.send(&Piece::Ok(bytes.into())).is_ok();
        let result = self.connection().and_then(|connection| match request {
            Request::Index(key) => connection.index(key).map(|it| _ = send(it)),
            Request::Object(id) => connection.read(id, send),
        });
        line.send(&result.map(|()| BString::default()))
    }

    /// `None` if the server does not have it.
    fn ask(&self, request: &Request) -> Result<Option<Stream<'static>>, Error> {
        let line = Line::call(&self.socket, request);
        let line = line.map_err(|error| self.without_first_make(&error))?;
        match line.receive::<Piece>().map_err(|error| self.without_first_make(&error))? {
            Err(error) if error.is(Code::NotFound) => Ok(None),
            first => Ok(Some(Box::new(Download { line, piece: Cursor::new(first?.into()) }))),
        }
    }

    pub fn without_first_make(&self, error: &io::Error) -> Error {
        let known = self.connection.get().and_then(|it| it.as_ref().err().cloned());
        known
            .unwrap_or(Error::Setup(format!("the first make does not answer: {}", describe(error))))
    }

    pub fn stored_index(&self, key: Digest) -> Result<Option<Stream<'static>>, Error> {
        self.ask(&Request::Index(key))
    }

    /// Its bytes are not checked.
    pub fn download(&self, id: ObjectId) -> Result<Option<Stream<'static>>, Error> {
        self.ask(&Request::Object(id))
    }

    /// Why an object could not be had.
    pub fn fault(&self) -> Error {
        self.connection().ok().and_then(|it| it.check_health().err()).unwrap_or(Error::LostJob)
    }

    pub fn has_object(&self, id: ObjectId) -> Result<bool, Error> {
        Ok(self.connection()?.missing(&[id])?.is_empty())
    }

    /// Returns how many bytes the server has lacked.
    pub fn upload(&self, shelf: Shelf, name: Digest, source: &Source) -> Result<u64, Error> {
        let (connection, mut bytes) = (self.connection()?, Vec::new());
        if shelf == Shelf::Objects {
            let id = ObjectId { digest: name, size: source.size };
            return connection.provide(&[Blob::in_source(id, source)], &[]);
        }
        (source.open)().and_then(|mut it| it.read_to_end(&mut bytes)).or(Err(Error::Unreadable))?;
        connection.put_index(name, &bytes).map(|()| source.size)
    }
}

/// For fetching the results of a farm. `Server` adds what a shared store needs.
impl Store for Link {
    fn get(&self, _: Shelf, name: Digest, _: Duration) -> io::Result<Option<Stream<'_>>> {
        self.stored_index(name).map_err(io::Error::other)
    }

    fn get_object(&self, id: ObjectId, _: Duration) -> io::Result<Option<Stream<'_>>> {
        self.download(id).map_err(io::Error::other)
    }

    fn put(&self, shelf: Shelf, name: Digest, source: Source) -> io::Result<()> {
        self.upload(shelf, name, &source).map(drop).map_err(io::Error::other)
    }
}

struct Download {
    line: Line,
    /// It is empty at the end.
    piece: Cursor<Vec<u8>>,
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if (1..=self.piece.position()).contains(&(self.piece.get_ref().len() as u64)) {
            self.piece =
                Cursor::new(self.line.receive::<Piece>()?.map_err(io::Error::other)?.into());
        }
        self.piece.read(buffer)
    }
}
