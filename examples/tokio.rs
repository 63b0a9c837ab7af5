//! Compresses or decompresses under tokio, without ever blocking the runtime: `tokio [-d] < IN > OUT`.
//!
//! Both directions are one loop. It pushes what it has read, and does what the next pull says. While blocks
//! are in flight, it waits for the pool and for more input at once, so it is both prompt and parallel.

use std::future::poll_fn;
use std::io;
use std::ops::Range;

use pibz::Options;
use pibz::push::{Compressor, Decompressor, Status};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

/// A reader, and what has been read from it but not pushed yet.
struct Input<R> {
    reader: R,
    buffer: Vec<u8>,
    unpushed: Range<usize>,
    has_ended: bool,
}

impl<R: AsyncRead + Unpin> Input<R> {
    fn new(reader: R) -> Self {
        Self { reader, buffer: vec![0; 256 << 10], unpushed: 0..0, has_ended: false }
    }

    fn can_refill(&self) -> bool {
        self.unpushed.is_empty() && !self.has_ended
    }

    /// Nothing is lost if this is cancelled.
    async fn refill(&mut self) -> io::Result<()> {
        self.unpushed = 0..self.reader.read(&mut self.buffer).await?;
        self.has_ended = self.unpushed.is_empty();
        Ok(())
    }
}

/// Defines a function that runs a `Compressor` or a `Decompressor`, which have the same methods.
macro_rules! pump {
    ($name:ident, $machine:ty) => {
        async fn $name(
            reader: impl AsyncRead + Unpin,
            mut writer: impl AsyncWrite + Unpin,
            options: &Options,
        ) -> io::Result<()> {
            let mut machine = <$machine>::new(options)?;
            let mut input = Input::new(reader);
            let mut output = vec![0; 256 << 10];
            loop {
                input.unpushed.start += machine.push(&input.buffer[input.unpushed.clone()])?;
                if input.has_ended {
                    machine.finish();
                }
                match machine.pull(&mut output)? {
                    Status::Output(len) => writer.write_all(&output[..len]).await?,
                    Status::Working => tokio::select! {
                        () = poll_fn(|context| machine.poll_ready(context)) => {}
                        read = input.refill(), if input.can_refill() => read?,
                    },
                    Status::NeedsInput if input.can_refill() => {
                        writer.flush().await?;
                        input.refill().await?;
                    }
                    Status::NeedsInput | Status::StreamEnd(_) => {}
                    Status::Ended => return writer.flush().await,
                }
            }
        }
    };
}

pump!(compress, Compressor);
pump!(decompress, Decompressor);

#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    // With a single thread there would be no pool, and the calls would do the work themselves.
    let has_pool = Options::new().thread_count()? > 1;
    let options = Options::new().threads(if has_pool { 0 } else { 2 });
    let (stdin, stdout) = (tokio::io::stdin(), tokio::io::stdout());
    match std::env::args().nth(1).as_deref() {
        None => compress(stdin, stdout, &options).await,
        Some("-d") => decompress(stdin, stdout, &options).await,
        Some(_) => Err(io::Error::other("usage: tokio [-d] < IN > OUT")),
    }
}
