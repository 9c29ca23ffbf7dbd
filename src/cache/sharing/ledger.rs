//! A small value in a file, which several processes update.

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Mutex;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub struct Ledger<T> {
    /// The lock on the file keeps out other processes, but not other threads.
    file: Mutex<File>,
    value: PhantomData<fn() -> T>,
}

impl<T: Default + Serialize + DeserializeOwned> Ledger<T> {
    const ROOM: usize = 1024;

    pub fn open(path: &Path) -> io::Result<Self> {
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        Ok(Self { file: Mutex::new(file), value: PhantomData })
    }

    /// A value that is missing or damaged is the default, and one that cannot be written is lost.
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let file = self.file.lock().expect("no thread panics");
        let _ = file.lock();
        let mut before = vec![0; Self::ROOM];
        let length = file.read_at(&mut before, 0).unwrap_or(0);
        let mut value = decode(&before[..length]).unwrap_or_default();
        let result = change(&mut value);
        let after = encode(&value);
        if !before[..length].starts_with(&after) {
            let _ = file.write_all_at(&after, 0);
        }
        let _ = file.unlock();
        result
    }
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    let payload = postcard::to_stdvec(value).expect("a vector takes any bytes");
    [&payload[..], &xxhash_rust::xxh3::xxh3_64(&payload).to_le_bytes()].concat()
}

fn decode<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok().filter(|value| bytes.starts_with(&encode(value)))
}
