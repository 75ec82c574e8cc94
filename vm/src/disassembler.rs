//! The disassembler: an image in, a listing of each of its templates out, the root's first.
//!
//! It trusts nothing in the image: what makes no sense is shown as `?`.

use crate::data::{Contents, Store, Type, Value};
use crate::image::{self, ImageError};
use crate::opcodes::{Opcode, Operand};

/// How many of a constant's parts are shown.
const PARTS_SHOWN: usize = 12;

/// # Errors
/// If the bytes are not a whole image in this release's format.
pub fn disassemble(image: &[u8]) -> Result<String, ImageError> {
    let store = image::read(image)?;
    let others = (0..store.objects.len()).map(Value::Pointer).filter(|&value| value != store.root);
    let templates = [store.root].into_iter().chain(others);
    Ok(templates.filter_map(|value| listing(&store, value)).collect::<Vec<_>>().join("\n"))
}

fn listing(store: &Store, template: Value) -> Option<String> {
    let table = values(store, template, Type::Template)?;
    let code = bytes(store, *table.first()?)?;
    let (mut text, mut offset) = (format!("{}:\n", show(store, template, &mut 1)), 0);
    while offset < code.len() {
        let (line, end) =
            instruction(store, table, code, offset).unwrap_or(("?".into(), offset + 1));
        text += &format!("{offset:6}  {line}\n");
        offset = end;
    }
    Some(text)
}

/// The text of the instruction at `start`, and where it ends.
fn instruction(
    store: &Store,
    table: &[Value],
    code: &[u8],
    start: usize,
) -> Option<(String, usize)> {
    let is_wide = code[start] == Opcode::Wide as u8;
    let mut at = start + usize::from(is_wide);
    let opcode = Opcode::from_byte(*code.get(at)?)?;
    at += 1;
    let end = at + opcode.operands().iter().map(|kind| kind.size(is_wide)).sum::<usize>();
    let mut text = format!("{}{}", if is_wide { "wide " } else { "" }, opcode.name());
    for kind in opcode.operands() {
        let bytes = code.get(at..at + kind.size(is_wide))?;
        let operand = bytes.iter().fold(0, |high, &low| high << 8 | usize::from(low));
        at += bytes.len();
        text += &match kind {
            Operand::Number => format!(" {operand}"),
            Operand::Entry => {
                format!(" {}", show(store, *table.get(operand)?, &mut { PARTS_SHOWN }))
            }
            Operand::Forward => format!(" -> {}", end + operand),
            Operand::Backward => format!(" -> {}", end.checked_sub(operand)?),
        };
    }
    Some((text, end))
}

fn values(store: &Store, value: Value, of_type: Type) -> Option<&[Value]> {
    let Value::Pointer(index) = value else { return None };
    match &store.objects[index].contents {
        Contents::Values(values) if store.objects[index].of_type == of_type => Some(values),
        _ => None,
    }
}

fn bytes(store: &Store, value: Value) -> Option<&[u8]> {
    let Value::Pointer(index) = value else { return None };
    match &store.objects[index].contents {
        Contents::Bytes(bytes) => Some(bytes),
        Contents::Values(_) => None,
    }
}

fn show(store: &Store, value: Value, budget: &mut usize) -> String {
    match value {
        Value::Fixnum(n) => n.to_string(),
        Value::False => "#f".into(),
        Value::True => "#t".into(),
        Value::Char(code) if code.is_ascii_graphic() => format!("#\\{}", char::from(code)),
        Value::Char(code) => format!("#\\x{code:x}"),
        Value::Null => "()".into(),
        Value::Unspecified => "#<unspecified>".into(),
        Value::Undefined => "#<undefined>".into(),
        Value::EmptyEnvironment => "#<empty-environment>".into(),
        Value::Pointer(_) if *budget == 0 => "...".into(),
        Value::Pointer(index) => {
            *budget -= 1;
            show_object(store, index, budget).unwrap_or_else(|| "?".into())
        }
    }
}

fn show_object(store: &Store, index: usize, budget: &mut usize) -> Option<String> {
    let (object, of_type) = (Value::Pointer(index), store.objects[index].of_type);
    let name = |symbol| {
        let name = bytes(store, *values(store, symbol, Type::Symbol)?.first()?)?;
        Some(name.escape_ascii().to_string())
    };
    let fields = || values(store, object, of_type);
    match of_type {
        Type::String => Some(format!("\"{}\"", bytes(store, object)?.escape_ascii())),
        Type::Symbol => name(object),
        Type::Location => name(*fields()?.get(1)?),
        Type::Template => {
            let origin = fields()?.get(1).and_then(|&origin| values(store, origin, Type::Vector));
            let name = origin.and_then(|origin| name(*origin.first()?));
            Some(format!("template {index}{}", name.map_or(String::new(), |n| format!(" ({n})"))))
        }
        Type::Vector => {
            let mut items = Vec::from_iter(
                fields()?.iter().take(PARTS_SHOWN).map(|&item| show(store, item, budget)),
            );
            items.extend((fields()?.len() > PARTS_SHOWN).then(|| "...".into()));
            Some(format!("#({})", items.join(" ")))
        }
        Type::Pair => {
            let &[first, rest] = fields()? else { return None };
            let (first, rest) = (show(store, first, budget), show(store, rest, budget));
            Some(match rest.strip_prefix('(') {
                Some(")") => format!("({first})"),
                Some(items) => format!("({first} {items}"),
                None => format!("({first} . {rest})"),
            })
        }
        _ => None,
    }
}
