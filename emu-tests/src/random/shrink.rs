//! Shrinks a generated program by deleting and simplifying its parts for as long as it still fails.

use std::fmt::Write;

/// Lists that are longer than this are broken over lines.
const LINE: usize = 90;

/// Generated text has no comment, and no space or parenthesis inside a string or a character.
#[derive(Clone, PartialEq)]
enum Tree {
    Atom(String),
    List(Vec<Tree>),
}

fn parse(text: &str) -> Vec<Tree> {
    let mut open = vec![Vec::new()];
    for token in text.replace('(', " ( ").replace(')', " ) ").split_whitespace() {
        let tree = match token {
            "(" => {
                open.push(Vec::new());
                continue;
            }
            ")" => Tree::List(open.pop().expect("parentheses balance")),
            atom => Tree::Atom(atom.to_owned()),
        };
        open.last_mut().expect("parentheses balance").push(tree);
    }
    open.remove(0)
}

impl Tree {
    fn parts(&self) -> &[Tree] {
        match self {
            Tree::Atom(_) => &[],
            Tree::List(parts) => parts,
        }
    }

    fn flat(&self) -> String {
        match self {
            Tree::Atom(text) => text.clone(),
            Tree::List(parts) => {
                format!("({})", parts.iter().map(Tree::flat).collect::<Vec<_>>().join(" "))
            }
        }
    }

    fn print(&self, indent: usize, text: &mut String) {
        let flat = self.flat();
        let [first, rest @ ..] = self.parts() else { return text.push_str(&flat) };
        if indent + flat.len() <= LINE {
            return text.push_str(&flat);
        }
        text.push('(');
        first.print(indent + 1, text);
        for (position, part) in rest.iter().enumerate() {
            match first {
                Tree::Atom(head) if position == 0 => {
                    text.push(' ');
                    part.print(indent + head.len() + 2, text);
                }
                _ => {
                    let indent = indent + if first.parts().is_empty() { 2 } else { 1 };
                    _ = write!(text, "\n{:indent$}", "");
                    part.print(indent, text);
                }
            }
        }
        text.push(')');
    }

    /// Smaller trees that might stand in its place, the boldest first.
    fn replacements(&self) -> Vec<Tree> {
        let atoms = |texts: &[&str]| {
            texts.iter().map(|&text| Tree::Atom(text.to_owned())).collect::<Vec<_>>()
        };
        match self {
            Tree::Atom(text) if text == "0" || text == "1" => Vec::new(),
            Tree::Atom(_) => atoms(&["0", "1"]),
            Tree::List(parts) => {
                let inner =
                    parts.iter().skip(1).flat_map(Tree::parts).filter(|it| !it.parts().is_empty());
                atoms(&["0", "1", "#t", "#f"])
                    .into_iter()
                    .chain(parts.iter().chain(inner).cloned())
                    .collect()
            }
        }
    }
}

fn print(forms: &[Tree]) -> String {
    let mut text = String::new();
    for form in forms {
        form.print(0, &mut text);
        text.push('\n');
    }
    text
}

/// The list at `path`, which gives a position at each depth.
fn list_at<'a>(forms: &'a mut Vec<Tree>, path: &[usize]) -> Option<&'a mut Vec<Tree>> {
    path.iter().try_fold(forms, |list, &position| match &mut list[position] {
        Tree::Atom(_) => None,
        Tree::List(parts) => Some(parts),
    })
}

struct Shrinker<F> {
    forms: Vec<Tree>,
    fails: F,
}

impl<F: FnMut(&str) -> bool> Shrinker<F> {
    /// Replaces or deletes the part at `position` of the list at `path`, if the program still fails.
    fn attempt(&mut self, path: &[usize], position: usize, replacement: Option<Tree>) -> bool {
        let mut forms = self.forms.clone();
        let list = list_at(&mut forms, path).expect("the path leads to a list");
        list.splice(position..=position, replacement);
        let fails = (self.fails)(&print(&forms));
        if fails {
            self.forms = forms;
        }
        fails
    }

    /// Goes from last to first, since uses come after what they use.
    fn shrink_list(&mut self, path: &mut Vec<usize>) {
        let length = |this: &mut Self, path: &[usize]| {
            list_at(&mut this.forms, path).map_or(0, |list| list.len())
        };
        for position in (0..length(self, path)).rev() {
            self.attempt(path, position, None);
        }
        for position in (0..length(self, path)).rev() {
            while let Some(list) = list_at(&mut self.forms, path)
                && list[position]
                    .replacements()
                    .into_iter()
                    .any(|tree| self.attempt(path, position, Some(tree)))
            {}
            path.push(position);
            self.shrink_list(path);
            path.pop();
        }
    }
}

/// A program that `fails` still holds of, and that no single simplification keeps so. `fails` has to
/// refuse the many attempts that are not valid programs.
pub fn shrink(program: &str, fails: impl FnMut(&str) -> bool) -> String {
    let mut shrinker = Shrinker { forms: parse(program), fails };
    loop {
        let before = shrinker.forms.clone();
        shrinker.shrink_list(&mut Vec::new());
        if shrinker.forms == before {
            return print(&before);
        }
    }
}
