//! A port on loopback in front of the server, where a test can read along and do harm.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

pub struct Relay {
    pub port: u16,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub struct State {
    /// All that were ever made.
    pub connections: Vec<TcpStream>,
    /// What clients have sent, if it is to be kept.
    pub heard: Option<Vec<u8>>,
    pub is_refusing: bool,
    /// So many of the server's next replies get one wrong byte.
    pub to_garble: u32,
    /// The connections are cut once clients have sent so many more bytes.
    pub bytes_until_cut: Option<usize>,
}

impl State {
    pub fn cut(&self) {
        self.connections.iter().for_each(|it| _ = it.shutdown(Shutdown::Both));
    }

    fn take_request(&mut self, bytes: &mut [u8]) {
        self.heard.iter_mut().for_each(|it| it.extend_from_slice(bytes));
        self.bytes_until_cut = self.bytes_until_cut.map(|it| it.saturating_sub(bytes.len()));
        self.bytes_until_cut.take_if(|it| *it == 0).inspect(|_| self.cut());
    }

    fn take_reply(&mut self, bytes: &mut [u8]) {
        if self.to_garble > 0 {
            self.to_garble -= 1;
            bytes[bytes.len() * 2 / 3] ^= 0x15;
        }
    }
}

impl Relay {
    pub fn start(socket: &Path) -> Self {
        let (listener, socket) = (TcpListener::bind("127.0.0.1:0").unwrap(), socket.to_owned());
        let relay = Self { port: listener.local_addr().unwrap().port(), state: Arc::default() };
        let state = relay.state.clone();
        thread::spawn(move || {
            for client in
                listener.incoming().flatten().filter(|_| !state.lock().unwrap().is_refusing)
            {
                let Ok(server) = UnixStream::connect(&socket) else { continue };
                client.set_nodelay(true).unwrap();
                state.lock().unwrap().connections.push(client.try_clone().unwrap());
                let (ends, state) = (Arc::new((client, server)), state.clone());
                let (same_ends, same_state) = (ends.clone(), state.clone());
                thread::spawn(move || {
                    pass(&ends.0, &ends.1, |it| state.lock().unwrap().take_request(it));
                    ends.1.shutdown(Shutdown::Both)
                });
                thread::spawn(move || {
                    pass(&same_ends.1, &same_ends.0, |it| {
                        same_state.lock().unwrap().take_reply(it)
                    });
                    same_ends.0.shutdown(Shutdown::Both)
                });
            }
        });
        relay
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

fn pass(mut from: impl Read, mut to: impl Write, look: impl Fn(&mut [u8])) {
    let mut buffer = vec![0; 64 << 10];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        look(&mut buffer[..length]);
        if to.write_all(&buffer[..length]).is_err() {
            return;
        }
    }
}
