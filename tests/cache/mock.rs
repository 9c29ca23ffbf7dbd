//! A shared store in memory, on loopback, whose replies a test can spoil.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub path: String,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: Vec<u8>,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|it| &**it)
    }
}

pub enum Reply {
    Whole(u16, Vec<u8>),
    /// These bytes, and then the connection is closed.
    Raw(Vec<u8>),
    Late(Duration, Box<Reply>),
    /// A body that never ends, with this pause after each piece.
    Endless(Duration),
}

impl Reply {
    pub fn with_header(status: u16, header: &str) -> Self {
        let rest = "Connection: close\r\nContent-Length: 0\r\n\r\n";
        Self::Raw(format!("HTTP/1.1 {status} So\r\n{header}\r\n{rest}").into())
    }
}

/// Gets the honest reply, and gives the one to send.
pub type Tamper = Box<dyn FnMut(&Request, Reply) -> Reply + Send>;

#[derive(Default)]
pub struct State {
    pub files: BTreeMap<String, Vec<u8>>,
    pub requests: Vec<Request>,
    pub tamper: Option<Tamper>,
}

pub struct Mock {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

impl Mock {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let state = mock.state.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = state.clone();
                thread::spawn(move || serve(stream, &state));
            }
        });
        mock
    }

    pub fn option(&self) -> String {
        format!("--cache-url={}", self.url())
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn tamper(&self, tamper: impl FnMut(&Request, Reply) -> Reply + Send + 'static) {
        self.state().tamper = Some(Box::new(tamper));
    }
}

fn serve(mut stream: TcpStream, state: &Mutex<State>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut reader = BufReader::new(stream.try_clone()?);
    loop {
        let lines = reader.by_ref().lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let Some([method, path, ..]) = head
            .first()
            .map(|it| it.split(' ').collect::<Vec<_>>())
            .as_deref()
            .and_then(|it| it.first_chunk::<2>().copied())
        else {
            return Ok(());
        };
        let fields = head.iter().filter_map(|line| line.split_once(": "));
        let headers: BTreeMap<_, _> =
            fields.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
        let mut body = vec![0; headers.get("content-length").map_or(0, |it| it.parse().unwrap())];
        reader.read_exact(&mut body)?;
        let request = Request { method: method.into(), path: path.into(), headers, body };
        let reply = match state.lock().unwrap().answer(request) {
            Reply::Whole(status, _) if method == "HEAD" => Reply::Whole(status, Vec::new()),
            reply => reply,
        };
        send(reply, &mut stream)?;
    }
}

impl State {
    fn answer(&mut self, request: Request) -> Reply {
        let honest = match self.files.get(&request.path) {
            _ if request.method == "PUT" => Reply::Whole(200, Vec::new()),
            Some(file) => Reply::Whole(200, file.clone()),
            None => Reply::Whole(404, b"not found".into()),
        };
        let reply = match &mut self.tamper {
            Some(tamper) => tamper(&request, honest),
            None => honest,
        };
        if request.method == "PUT" && matches!(reply, Reply::Whole(200, _)) {
            self.files.insert(request.path.clone(), request.body.clone());
        }
        self.requests.push(request);
        reply
    }
}

fn send(reply: Reply, stream: &mut TcpStream) -> io::Result<()> {
    match reply {
        Reply::Whole(status, body) => {
            let head = format!("HTTP/1.1 {status} So\r\nContent-Length: {}\r\n\r\n", body.len());
            stream.write_all(&[head.as_bytes(), &body].concat())
        }
        Reply::Raw(bytes) => stream.write_all(&bytes).and(Err(io::ErrorKind::Other.into())),
        Reply::Late(delay, reply) => {
            thread::sleep(delay);
            send(*reply, stream)
        }
        Reply::Endless(pause) => {
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
            loop {
                stream.write_all(&[0; 64])?;
                thread::sleep(pause);
            }
        }
    }
}
