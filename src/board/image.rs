//! Where a program goes on a board, and what its runtime must be told.
//!
//! ```text
//! ROM, or else RAM:  reset  code  constants  first values (only in ROM)
//! RAM:               vectors (perhaps)  ...  variables  heap -->      <-- stack
//! ```

use vlispc_targets::Target;
use vlispc_targets::link::{Definitions, Layout};

use super::Board;

/// The values of `enum vector_place` in runtime-c/board/board.h.
#[derive(Clone, Copy, PartialEq, Eq)]
enum VectorPlace {
    LeftAlone,
    InRam,
    InRom,
}

/// Emulators are slow to write to a page that holds code. Only a large RAM can spare the gap.
const PAGE_BYTES: u32 = 0x1000;
const LARGE_RAM: u64 = 1 << 20;

/// The regions have no ends here, so that [`super::sizes`] can say by how much they overflow.
pub(crate) fn layout(board: &Board) -> Layout {
    let ram = board.free_ram_start() as u32..u32::MAX;
    let reset = Some(match vector_place(board) {
        VectorPlace::InRom => "vlisp_rom_vectors",
        _ if board.rom.is_some() && board.family() == Target::M68k => "vlisp_reset_vector",
        _ => "_start",
    });
    let page_size = if board.ram.size.value >= LARGE_RAM { PAGE_BYTES } else { 8 };
    match board.rom {
        Some(rom) => {
            Layout { code: rom.start.value as u32..u32::MAX, data: Some(ram), page_size, reset }
        }
        None => Layout { code: ram, data: None, page_size, reset },
    }
}

/// Defines what runtime-c/board/board.h declares of the board.
pub(crate) fn define(board: &Board, is_relayed: bool, definitions: &mut Definitions) {
    let vectors = board.vectors.map_or(0, |vectors| vectors.value as u32);
    let fields =
        [vector_place(board) as u32, vectors, board.stack_bottom() as u32, is_relayed.into()];
    definitions.constant("vlisp_board", &definitions.encode(&fields));
    definitions.address("vlisp_stack_top", board.stack_top() as u32);
}

fn vector_place(board: &Board) -> VectorPlace {
    match board.vectors {
        None => VectorPlace::LeftAlone,
        Some(_) if board.rom.is_some_and(|rom| board.vectors_begin(&rom)) => VectorPlace::InRom,
        Some(_) => VectorPlace::InRam,
    }
}
