use std::sync::{Arc, Mutex};

use tokio::{
    io::{AsyncReadExt, copy_bidirectional},
    net::{TcpListener, TcpStream},
    sync::oneshot,
};

/// What a connection does with the next call, once the other side has forgotten it.
#[derive(Clone, Copy)]
pub enum Death {
    Reset,
    Silent,
}

/// Passes connections on to a server, and can kill them unseen, as happens during a freeze.
pub struct Relay {
    pub url: String,
    alive: Arc<Mutex<Vec<oneshot::Sender<Death>>>>,
}

impl Relay {
    pub async fn start(server_url: &str) -> Self {
        let server = server_url.trim_start_matches("http://").to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let relay = Self {
            url: format!("http://{}", listener.local_addr().unwrap()),
            alive: Arc::default(),
        };
        let alive = relay.alive.clone();
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                let (kill, death) = oneshot::channel();
                alive.lock().unwrap().push(kill);
                tokio::spawn(pass_on(client, server.clone(), death));
            }
        });
        relay
    }

    /// How many connections were opened since the last were killed.
    pub fn opened(&self) -> usize {
        self.alive.lock().unwrap().len()
    }

    pub fn kill_all(&self, death: Death) {
        for kill in self.alive.lock().unwrap().drain(..) {
            kill.send(death).ok();
        }
    }
}

async fn pass_on(mut client: TcpStream, server: String, death: oneshot::Receiver<Death>) {
    let mut server = TcpStream::connect(server).await.unwrap();
    let death = tokio::select! {
        biased;
        death = death => death,
        _ = copy_bidirectional(&mut client, &mut server) => return,
    };
    client.read_u8().await.ok();
    // A socket that is closed with bytes unread sends a reset.
    if let Ok(Death::Silent) = death {
        client.read_to_end(&mut Vec::new()).await.ok();
    }
}
