//! The tree that text with references parses to.
//!
//! It is stored flat, parents before their children, and points into its source. Parsing thus
//! allocates one vector, which can be reused.

use super::function::Function;
use crate::text::VarName;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    Text {
        start: u32,
        end: u32,
    },
    Variable(VarName),
    /// The next `size` nodes are the inside of the reference.
    Computed {
        size: u32,
    },
    /// The next `size` nodes are `Argument`s with their children.
    Call {
        function: Function,
        size: u32,
    },
    Argument {
        size: u32,
    },
    Malformed(Malformed),
}

/// A mistake, which is an error only if it is expanded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Malformed {
    Reference,
    Call { function: Function, closer: u8 },
    TooDeep,
}

/// A sequence of parts, whose expansions are joined.
#[derive(Clone, Copy)]
pub struct Expression<'a> {
    source: &'a [u8],
    nodes: &'a [Node],
}

pub enum Part<'a> {
    Text(&'a [u8]),
    /// `$(NAME)` or `$N`.
    Variable(VarName),
    /// `$($(A)_B)` or `$(A:.c=.o)`: the inside is expanded, and only then taken apart.
    Computed(Expression<'a>),
    Call(Function, Arguments<'a>),
    Malformed(Malformed),
}

impl<'a> Expression<'a> {
    pub fn new(source: &'a [u8], nodes: &'a [Node]) -> Self {
        Self { source, nodes }
    }

    /// The text, if there is nothing in it to expand.
    #[inline]
    pub fn literal(self) -> Option<&'a [u8]> {
        match *self.nodes {
            [] => Some(&[]),
            [Node::Text { start, end }] => Some(&self.source[start as usize..end as usize]),
            _ => None,
        }
    }

    #[inline]
    fn split_off(&mut self, size: u32) -> Self {
        let (nodes, rest) = self.nodes.split_at(size as usize);
        self.nodes = rest;
        Self { nodes, ..*self }
    }
}

impl<'a> Iterator for Expression<'a> {
    type Item = Part<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Part<'a>> {
        Some(match *self.nodes.split_off_first()? {
            Node::Text { start, end } => Part::Text(&self.source[start as usize..end as usize]),
            Node::Variable(name) => Part::Variable(name),
            Node::Computed { size } => Part::Computed(self.split_off(size)),
            Node::Call { function, size } => Part::Call(function, Arguments(self.split_off(size))),
            Node::Malformed(malformed) => Part::Malformed(malformed),
            Node::Argument { .. } => unreachable!("an argument only occurs in a call"),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Arguments<'a>(Expression<'a>);

impl<'a> Iterator for Arguments<'a> {
    type Item = Expression<'a>;

    #[inline]
    fn next(&mut self) -> Option<Expression<'a>> {
        match *self.0.nodes.split_off_first()? {
            Node::Argument { size } => Some(self.0.split_off(size)),
            _ => unreachable!("a call has only arguments"),
        }
    }
}

/// An expression that owns its source, so that a variable may change while it is expanded.
pub struct Parsed {
    source: Box<[u8]>,
    nodes: Box<[Node]>,
}

impl Parsed {
    /// Copies `nodes` and the literal text that they point to. The parser cuts text at each `$$`.
    /// Outside references the pieces are joined again, because a template for `$(eval)` has many
    /// `$$`.
    pub fn new(source: &[u8], nodes: &[Node]) -> Self {
        let (mut kept, mut compact) =
            (Vec::with_capacity(source.len()), Vec::with_capacity(nodes.len()));
        let (mut nested_until, mut follows_text) = (0, false);
        for (index, &node) in nodes.iter().enumerate() {
            let is_outermost = index >= nested_until;
            match node {
                Node::Text { start, end } => {
                    let mut from = kept.len() as u32;
                    if follows_text && let Some(Node::Text { start, .. }) = compact.pop() {
                        from = start;
                    }
                    kept.extend_from_slice(&source[start as usize..end as usize]);
                    compact.push(Node::Text { start: from, end: kept.len() as u32 });
                }
                Node::Computed { size } | Node::Call { size, .. } if is_outermost => {
                    nested_until = index + 1 + size as usize;
                    compact.push(node);
                }
                _ => compact.push(node),
            }
            follows_text = is_outermost && matches!(node, Node::Text { .. });
        }
        Self { source: kept.into(), nodes: compact.into() }
    }

    pub fn expression(&self) -> Expression<'_> {
        Expression::new(&self.source, &self.nodes)
    }
}
