//! Reads the text of a formula, by precedence climbing.

use super::op::{FUNCTIONS, Op};
use super::token::{Token, tokens};
use super::{Mistake, Span};
use crate::input::hints::{DECIMAL_COMMA, shorten, suggestion};

const MAX_LENGTH: usize = 100_000;
const MAX_DEPTH: usize = 200;

/// How tightly the operators bind.
const OR: u8 = 1;
const AND: u8 = 2;
const COMPARISON: u8 = 3;
const SUM: u8 = 4;
const PRODUCT: u8 = 5;
const POWER: u8 = 6;

/// A piece of a formula. Its arguments are earlier terms, and the last term is the whole formula.
#[derive(Clone, Debug)]
pub enum Term {
    Number(f64),
    Name(Span),
    Noise(usize, Span),
    /// The number of a curve, and its argument.
    Curve(usize, usize),
    Apply(Op, Vec<usize>),
}

/// `curves` are the names of the case's curves.
pub fn parse(text: &str, curves: &[String]) -> Result<Vec<Term>, Mistake> {
    if text.len() > MAX_LENGTH {
        return Err(Mistake::new(0..0, format!("this formula is longer than the limit of {MAX_LENGTH} bytes")));
    }
    let mut parser = Parser { text, curves, tokens: tokens(text)?, next: 0, depth: 0, terms: Vec::new() };
    parser.expression(OR)?;
    match parser.peek() {
        Token::End => Ok(parser.terms),
        _ => Err(parser.unexpected_after_value()),
    }
}

struct Parser<'a> {
    text: &'a str,
    curves: &'a [String],
    tokens: Vec<(Token, Span)>,
    next: usize,
    depth: usize,
    terms: Vec<Term>,
}

impl Parser<'_> {
    fn peek(&self) -> Token {
        self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1.clone()
    }

    /// Moves past the next token if it is `symbol`.
    fn take(&mut self, symbol: &'static str) -> bool {
        let found = self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn push(&mut self, term: Term) -> usize {
        self.terms.push(term);
        self.terms.len() - 1
    }

    fn apply(&mut self, op: Op, arguments: &[usize]) -> usize {
        self.push(Term::Apply(op, arguments.to_vec()))
    }

    /// The longest expression whose operators bind at least as tightly as `loosest`.
    fn expression(&mut self, loosest: u8) -> Result<usize, Mistake> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(Mistake::new(self.span(), format!("this formula nests deeper than the limit of {MAX_DEPTH}")));
        }
        let mut left = self.operand()?;
        // The right side of the last comparison, since `a < b < c` means `a < b and b < c`.
        let mut compared = None;
        while let Token::Symbol(symbol) = self.peek()
            && let Some((op, precedence)) = infix(symbol).filter(|&(_, precedence)| precedence >= loosest)
        {
            self.next += 1;
            // Only powers group from the right: 2^3^2 is 2^(3^2).
            let loosest_on_right = if precedence == POWER { POWER } else { precedence + 1 };
            let right = self.expression(loosest_on_right)?;
            left = match (precedence, compared) {
                (COMPARISON, None) => self.compare(symbol, op, left, right),
                (COMPARISON, Some(middle)) => {
                    let link = self.compare(symbol, op, middle, right);
                    self.apply(Op::And, &[left, link])
                }
                _ => self.apply(op, &[left, right]),
            };
            compared = (precedence == COMPARISON).then_some(right);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn compare(&mut self, symbol: &str, op: Op, left: usize, right: usize) -> usize {
        // `a > b` is `b < a`.
        let arguments = if symbol.starts_with('>') { [right, left] } else { [left, right] };
        let comparison = self.apply(op, &arguments);
        if symbol == "!=" { self.apply(Op::Not, &[comparison]) } else { comparison }
    }

    fn operand(&mut self) -> Result<usize, Mistake> {
        let token = self.peek();
        let span = self.span();
        self.next += 1;
        match token {
            Token::Number(value) => Ok(self.push(Term::Number(value))),
            Token::Name if self.take("(") => self.call(span),
            Token::Name => Ok(self.push(Term::Name(span))),
            Token::Symbol("+") => self.expression(POWER),
            Token::Symbol("-") => self.expression(POWER).map(|operand| self.apply(Op::Negate, &[operand])),
            Token::Symbol("not") => self.expression(COMPARISON).map(|operand| self.apply(Op::Not, &[operand])),
            Token::Symbol("(") => {
                let inner = self.expression(OR)?;
                self.close(span).map(|()| inner)
            }
            Token::Symbol(symbol) => Err(Mistake::new(span, format!("a value is missing before `{symbol}`"))),
            Token::End if self.terms.is_empty() && self.depth == 1 => Err(Mistake::new(span, "the formula is empty")),
            Token::End => Err(Mistake::new(span, "the formula ends where a value should follow")),
        }
    }

    fn close(&mut self, opening: Span) -> Result<(), Mistake> {
        match self.peek() {
            _ if self.take(")") => Ok(()),
            Token::End => Err(Mistake::new(opening, "this bracket is never closed")),
            _ => Err(self.unexpected_after_value()),
        }
    }

    fn call(&mut self, span: Span) -> Result<usize, Mistake> {
        let name = self.text[span.clone()].to_lowercase();
        let function = FUNCTIONS.into_iter().find(|&(known, _, _)| known == name);
        let curve = self.curves.iter().position(|curve| curve.to_lowercase() == name);
        if function.is_none() && curve.is_none() && name != "noise" {
            return Err(Mistake::new(span, unknown_function(&name, self.curves)));
        }
        let (arguments, decimal_comma) = self.arguments()?;
        let wanted = function.map_or(1, |(_, _, argument_count)| argument_count);
        let is_variadic = matches!(function, Some((_, Op::Min | Op::Max | Op::Hypot, _)));
        if arguments.len() > wanted
            && let Some(comma) = decimal_comma
        {
            return Err(Mistake::new(comma, format!("{DECIMAL_COMMA}; between arguments, put a space after it")));
        }
        if arguments.len() < wanted || (arguments.len() > wanted && !is_variadic) {
            let wanted = ["one argument", "two arguments", "three arguments"][wanted - 1];
            return Err(Mistake::new(span, format!("`{name}` takes {wanted}, not {}", arguments.len())));
        }
        Ok(match function {
            None => self.push(curve.map_or(Term::Noise(arguments[0], span), |curve| Term::Curve(curve, arguments[0]))),
            Some((_, op, _)) if is_variadic => {
                arguments[1..].iter().fold(arguments[0], |a, &b| self.apply(op, &[a, b]))
            }
            Some((_, op, _)) => self.apply(op, &arguments),
        })
    }

    /// The arguments up to the closing bracket, and a comma among them that may be a decimal one.
    fn arguments(&mut self) -> Result<(Vec<usize>, Option<Span>), Mistake> {
        let opening = self.tokens[self.next - 1].1.clone();
        let mut arguments = Vec::new();
        let mut decimal_comma = None;
        let mut more = self.peek() != Token::Symbol(")");
        while more {
            arguments.push(self.expression(OR)?);
            if self.at_decimal_comma() {
                decimal_comma.get_or_insert(self.span());
            }
            more = self.take(",");
        }
        self.close(opening).map(|()| (arguments, decimal_comma))
    }

    /// Whether the next token is a comma with digits right before and after it, as in `0,5`.
    fn at_decimal_comma(&self) -> bool {
        let span = self.span();
        let digit = |c: char| c.is_ascii_digit();
        self.peek() == Token::Symbol(",")
            && self.text[self.tokens[self.next - 1].1.start..span.start].chars().all(digit)
            && self.text[span.end..].starts_with(digit)
    }

    fn unexpected_after_value(&self) -> Mistake {
        let cause = match self.peek() {
            _ if self.at_decimal_comma() => DECIMAL_COMMA,
            Token::Symbol(")") => "this bracket was never opened",
            Token::Symbol(",") => "a comma only separates the arguments of a function",
            _ => "an operator is missing before this; a product needs its `*`",
        };
        Mistake::new(self.span(), cause)
    }
}

/// The operation and the precedence of an operator between two values.
fn infix(symbol: &str) -> Option<(Op, u8)> {
    Some(match symbol {
        "or" => (Op::Or, OR),
        "and" => (Op::And, AND),
        "<" | ">" => (Op::Less, COMPARISON),
        "<=" | ">=" => (Op::LessOrEqual, COMPARISON),
        "==" | "!=" => (Op::Equal, COMPARISON),
        "+" => (Op::Add, SUM),
        "-" => (Op::Subtract, SUM),
        "*" => (Op::Multiply, PRODUCT),
        "/" => (Op::Divide, PRODUCT),
        "^" | "**" => (Op::Power, POWER),
        _ => return None,
    })
}

fn unknown_function(name: &str, curves: &[String]) -> String {
    let advice = match name {
        "log" => "; write `ln` or `log10`".into(),
        "pow" => "; write `a^b`".into(),
        "sech" => "; write `1/cosh(…)`".into(),
        "rand" | "random" => "; write `noise(seed)`".into(),
        "where" => "; write `if(condition, a, b)`".into(),
        "x" | "y" | "z" | "pi" => "; a product needs its `*`".into(),
        _ => suggestion(
            name,
            FUNCTIONS.iter().map(|&(known, _, _)| known).chain(["noise"]).chain(curves.iter().map(String::as_str)),
        ),
    };
    format!("unknown function `{}`{advice}", shorten(name))
}
