//! Parsing text with references into an expression.

use std::ops::Range;

use super::expression::{Malformed, Node, Parsed};
use super::function::{Function, Passing, Signature, is_function_byte};
use super::references::{closer_of, find_closer};
use crate::text::scan;
use crate::text::{HashMap, VarNames, is_space, trim, trim_start};
use crate::{limits, os};

/// The names that the parser knows.
#[derive(Default)]
pub struct Vocabulary {
    pub variables: VarNames,
    /// Indexed by `Function::Loaded`.
    pub loaded_functions: Vec<Signature>,
    /// A scratch buffer, reused by each call of `parse`.
    nodes: Vec<Node>,
}

impl Vocabulary {
    #[inline]
    pub fn function(&self, name: &[u8]) -> Option<Signature> {
        let loaded = self.loaded_functions.iter().rfind(|signature| signature.name == name);
        loaded.copied().or_else(|| Signature::built_in(name))
    }

    #[inline]
    pub fn signature(&self, function: Function) -> Signature {
        Signature::of(function, &self.loaded_functions)
    }

    /// Parses text to a tree that can be kept.
    pub fn parse(&mut self, source: &[u8]) -> Parsed {
        let mut nodes = std::mem::take(&mut self.nodes);
        nodes.clear();
        parse(source, self, &mut nodes);
        self.nodes = nodes;
        Parsed::new(source, &self.nodes)
    }
}

/// Appends the nodes for `source`.
pub fn parse(source: &[u8], vocabulary: &mut Vocabulary, nodes: &mut Vec<Node>) {
    Parser { source, vocabulary, nodes, depth: 0, closers: None }.sequence(0..source.len());
}

struct Parser<'a> {
    source: &'a [u8],
    vocabulary: &'a mut Vocabulary,
    nodes: &'a mut Vec<Node>,
    depth: usize,
    /// Where each bracket closes. Made only for deep nesting, where searching would be quadratic.
    closers: Option<HashMap<usize, usize>>,
}

impl Parser<'_> {
    fn sequence(&mut self, Range { start: mut at, end }: Range<usize>) {
        let mut text_start = at;
        while let Some(dollar) = scan::find(&self.source[at..end], b'$').map(|found| at + found) {
            match self.source[dollar + 1..end].first() {
                None => break,
                Some(b'$') => {
                    self.text(text_start..dollar + 1);
                    at = dollar + 2;
                }
                Some(b'(' | b'{') => {
                    self.text(text_start..dollar);
                    at = self.reference(dollar + 1..end);
                }
                Some(_) => {
                    self.text(text_start..dollar);
                    at = dollar + 2;
                    self.variable(dollar + 1..at);
                }
            }
            text_start = at;
        }
        self.text(text_start..end);
    }

    fn text(&mut self, range: Range<usize>) {
        if !range.is_empty() {
            self.nodes.push(Node::Text { start: range.start as u32, end: range.end as u32 });
        }
    }

    fn variable(&mut self, name: Range<usize>) {
        self.nodes.push(Node::Variable(self.vocabulary.variables.intern(&self.source[name])));
    }

    /// Adds a node and the children that `fill` parses.
    fn parent(&mut self, node: impl FnOnce(u32) -> Node, fill: impl FnOnce(&mut Self)) {
        let index = self.nodes.len();
        self.nodes.push(Node::Malformed(Malformed::TooDeep));
        fill(self);
        self.nodes[index] = node((self.nodes.len() - index - 1) as u32);
    }

    fn nested(&mut self, range: Range<usize>) {
        const DEEP: usize = 16;
        if self.depth == limits::SYNTAX_DEPTH {
            return self.nodes.push(Node::Malformed(Malformed::TooDeep));
        }
        if self.depth == DEEP && self.closers.is_none() {
            self.closers = Some(match_brackets(self.source));
        }
        self.depth += 1;
        os::with_room(self.depth, || self.sequence(range));
        self.depth -= 1;
    }

    /// Where the bracket at the start of `range` closes, if it does within it.
    fn closer(&self, range: Range<usize>) -> Option<usize> {
        match &self.closers {
            Some(closers) => closers.get(&range.start).copied().filter(|&at| at < range.end),
            None => find_closer(&self.source[range.clone()]).map(|at| range.start + at),
        }
    }

    /// Parses the reference whose bracket opens `range`, and returns where it ends.
    fn reference(&mut self, range: Range<usize>) -> usize {
        let closer = closer_of(self.source[range.start]).unwrap_or_default();
        let (start, inside) = (range.start + 1, &self.source[range.start + 1..range.end]);
        if let Some(signature) = self.function_starting(inside) {
            let Some(close) = self.closer(range.clone()) else {
                let function = signature.function;
                self.nodes.push(Node::Malformed(Malformed::Call { function, closer }));
                return range.end;
            };
            self.call(signature, range.start..close);
            return close + 1;
        }

        // Brackets nest only in a name that holds a reference. So `$(a(b))` is the variable `a(b`,
        // followed by a plain `)`.
        let stop = scan::find(inside, [closer, b'$']);
        let computed = stop.is_some_and(|stop| inside[stop] == b'$');
        if computed && let Some(close) = self.closer(range.clone()) {
            self.parent(|size| Node::Computed { size }, |parser| parser.nested(start..close));
            return close + 1;
        }
        let length = if computed { scan::find(inside, closer) } else { stop };
        let Some(length) = length else {
            self.nodes.push(Node::Malformed(Malformed::Reference));
            return range.end;
        };
        let name = start..start + length;
        if scan::has(&inside[..length], b':') {
            self.parent(|size| Node::Computed { size }, |parser| parser.text(name.clone()));
        } else {
            self.variable(name.clone());
        }
        // If the brackets of a name with a `$` in it do not balance, GNU Make drops the rest of the
        // text.
        if computed { range.end } else { name.end + 1 }
    }

    /// A function's name is never computed, and is followed by whitespace.
    fn function_starting(&self, text: &[u8]) -> Option<Signature> {
        if !text.first()?.is_ascii_lowercase() && self.vocabulary.loaded_functions.is_empty() {
            return None;
        }
        let length = text.iter().take_while(|&&byte| is_function_byte(byte)).count();
        text.get(length).is_none_or(|&byte| is_space(byte)).then_some(())?;
        self.vocabulary.function(&text[..length])
    }

    /// Parses a call, given from its opening bracket up to its closing one.
    fn call(&mut self, signature: Signature, range: Range<usize>) {
        let Signature { function, name, most, passing, .. } = signature;
        let opener = self.source[range.start];
        let after_name = &self.source[range.start + 1 + name.len()..range.end];
        let mut start = range.end - trim_start(after_name).len();
        let arguments = |parser: &mut Self| {
            for index in 0..most {
                let comma = (index + 1 < most).then(|| parser.comma(start..range.end, opener));
                let end = comma.flatten().unwrap_or(range.end);
                let mut argument = start..end;
                if function.is_condition(index) {
                    let text = &parser.source[start..end];
                    argument.start = end - trim_start(text).len();
                    argument.end = argument.start + trim(text).len();
                }
                parser.parent(
                    |size| Node::Argument { size },
                    |parser| match passing {
                        Passing::Parsed => parser.nested(argument),
                        Passing::Verbatim => parser.text(argument),
                    },
                );
                if end == range.end {
                    break;
                }
                start = end + 1;
            }
        };
        self.parent(|size| Node::Call { function, size }, arguments);
    }

    /// The first comma outside brackets. Only the call's own kind of bracket hides one.
    fn comma(&self, Range { start: mut at, end }: Range<usize>, opener: u8) -> Option<usize> {
        loop {
            at += scan::find(&self.source[at..end], [b',', opener])?;
            if self.source[at] == b',' {
                return Some(at);
            }
            at = self.closer(at..end)?;
        }
    }
}

fn match_brackets(source: &[u8]) -> HashMap<usize, usize> {
    let mut closers = HashMap::default();
    let (mut round, mut curly) = (Vec::new(), Vec::new());
    for (at, byte) in source.iter().enumerate() {
        match byte {
            b'(' => round.push(at),
            b'{' => curly.push(at),
            b')' => closers.extend(round.pop().map(|open| (open, at))),
            b'}' => closers.extend(curly.pop().map(|open| (open, at))),
            _ => {}
        }
    }
    closers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::{Expression, Part};
    use crate::text::show;

    fn outline(expression: Expression, vocabulary: &Vocabulary) -> String {
        let part = |part| match part {
            Part::Text(text) => format!("'{}'", show(text)),
            Part::Variable(name) => format!("<{}>", show(vocabulary.variables.text(name))),
            Part::Computed(inside) => format!("<{}>", outline(inside, vocabulary)),
            Part::Call(function, arguments) => {
                let arguments: Vec<_> = arguments.map(|a| outline(a, vocabulary)).collect();
                format!("{function:?}[{}]", arguments.join("|"))
            }
            Part::Malformed(_) => "!".to_owned(),
        };
        expression.map(part).collect()
    }

    fn parsed(source: &str) -> String {
        let (mut vocabulary, mut nodes) = (Vocabulary::default(), Vec::new());
        parse(source.as_bytes(), &mut vocabulary, &mut nodes);
        outline(Expression::new(source.as_bytes(), &nodes), &vocabulary)
    }

    #[test]
    fn references() {
        assert_eq!(parsed("a$$b$c${d}$"), "'a$''b'<c><d>'$'");
        assert_eq!(parsed("$($(a)_b) $(a:.c=.o)"), "<<a>'_b'>' '<'a:.c=.o'>");
    }

    #[test]
    fn a_function_name_needs_whitespace_after_it() {
        assert_eq!(parsed("$(dir)$(dir )$($(f) x)"), "<dir>Dir[]<<f>' x'>");
    }

    #[test]
    fn the_last_argument_keeps_its_commas() {
        assert_eq!(parsed("$(subst  a,(b,c), d,e)"), "Subst['a'|'(b,c)'|' d,e']");
    }

    #[test]
    fn conditions_are_trimmed_and_branches_are_not() {
        assert_eq!(parsed("$(if  $a , b )"), "If[<a>|' b ']");
    }

    #[test]
    fn a_mistake_is_kept_for_later() {
        assert_eq!(parsed("a$(if x,${y)b"), "'a'If['x'|!]'b'");
    }

    #[test]
    fn deep_nesting_parses_like_shallow() {
        let source = format!("{}x{}", "$(if a,".repeat(40), ",b)".repeat(40));
        assert_eq!(parsed(&source), format!("{}'x'{}", "If['a'|".repeat(40), "|'b']".repeat(40)));
    }
}
