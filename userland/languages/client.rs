//! A client of the mint, in Rust for the host's rustc. A `Purse` owns its capability.

use std::ffi::{CStr, CString};
use std::os::raw::c_char;
use std::thread;

type CapId = u64;

/// The SDK's `cap_transfer`. With a mode of zero, the sender keeps the capability.
#[repr(C)]
struct Transfer {
    id: CapId,
    mode: u32,
    reserved: u32,
}

extern "C" {
    fn cap_need(name: *const c_char, interface_id: u64) -> CapId;
    fn cap_release(cap: CapId) -> i32;
    fn cap_last_message() -> *const c_char;

    fn Mint_issue(mint: CapId, amount: u64, purse: *mut CapId) -> i32;
    fn Purse_balance(purse: CapId, amount: *mut u64) -> i32;
    fn Purse_sprout(purse: CapId, empty: *mut CapId) -> i32;
    fn Purse_deposit(purse: CapId, amount: u64, source: Transfer) -> i32;
}

/// Runs a stub that has at most one result. An error is the message of the exception.
fn call<T: Default>(stub: impl FnOnce(*mut T) -> i32) -> Result<T, String> {
    let mut result = T::default();
    match stub(&mut result) {
        0 => Ok(result),
        _ => Err(unsafe { CStr::from_ptr(cap_last_message()) }.to_string_lossy().into_owned()),
    }
}

struct Mint(CapId);

impl Mint {
    fn granted(name: &str) -> Mint {
        let name = CString::new(name).expect("a name holds no NUL");
        Mint(unsafe { cap_need(name.as_ptr(), 0) })
    }

    fn issue(&self, amount: u64) -> Result<Purse, String> {
        call(|purse| unsafe { Mint_issue(self.0, amount, purse) }).map(Purse)
    }
}

struct Purse(CapId);

impl Purse {
    fn balance(&self) -> Result<u64, String> {
        call(|amount| unsafe { Purse_balance(self.0, amount) })
    }

    fn sprout(&self) -> Result<Purse, String> {
        call(|empty| unsafe { Purse_sprout(self.0, empty) }).map(Purse)
    }

    fn deposit(&self, amount: u64, source: &Purse) -> Result<(), String> {
        let source = Transfer { id: source.0, mode: 0, reserved: 0 };
        call(|_| unsafe { Purse_deposit(self.0, amount, source) })
    }
}

impl Drop for Purse {
    fn drop(&mut self) {
        unsafe { cap_release(self.0) };
    }
}

fn pay(from: &Purse, to: &Purse, amount: u64) -> Result<(), String> {
    let payment = from.sprout()?;
    payment.deposit(amount, from)?;
    to.deposit(amount, &payment)
}

fn main() -> Result<(), String> {
    let mint = Mint::granted("mint");
    let (alice, bob) = (mint.issue(100)?, mint.issue(0)?);

    // A capability belongs to the process, so any thread can use it.
    thread::scope(|scope| {
        for amount in [10, 20] {
            let (alice, bob) = (&alice, &bob);
            scope.spawn(move || pay(alice, bob, amount).expect("Alice can afford it"));
        }
    });
    println!("client: Alice has {} and Bob has {}", alice.balance()?, bob.balance()?);

    if let Err(reason) = pay(&bob, &alice, 500) {
        println!("client: Bob cannot pay 500: {reason}");
    }
    Ok(())
}
