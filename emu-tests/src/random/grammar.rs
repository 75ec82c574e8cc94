//! The productions of random programs that bind no variable.
//!
//! `$name` is a hole for the nonterminal of that name, `$same` one for the type being produced.
//! Every production is well typed, and cannot fault, given what each nonterminal promises.

/// A weight and a template. Templates that begin with `!` do input or output, or end the program,
/// so code that a second thread may run does not use them.
pub(super) type Production = (usize, &'static str);

/// The types of variables and expressions. Each is also a nonterminal.
pub(super) const INT: &str = "int";
/// An address with at least [`WINDOW`] integers from it on.
pub(super) const VECTOR: &str = "vector";
/// A record, never null.
pub(super) const NODE: &str = "node";
/// A procedure value from two integers to one. It calls nothing, so any code may call it.
pub(super) const HANDLER: &str = "handler";
pub(super) const TYPES: &[(usize, &str)] =
    &[(16, INT), (2, "bool"), (1, "char"), (2, VECTOR), (1, NODE), (1, HANDLER), (1, "string")];

pub(super) const WINDOW: i32 = 16;

/// What can have any type.
pub(super) const ANY: &[Production] = &[
    (8, "(if $bool $same $same)"),
    (2, "(cond ($bool $same) ($bool $statement $same) (else $same))"),
    (5, "(begin $statement $same)"),
    (2, "(begin $statement $statement $statement $same)"),
    (1, "(choose $bool $same $same)"),
    (1, "(identity $same)"),
    (1, "(first-of $same $statement)"),
    (1, "(vector-ref (make-vector 3 $same) (bitwise-and $int 1))"),
    (8, "$let"),
    (3, "$case"),
    (14, "$call"),
    (3, "$local-procedure"),
];

const INTS: &[Production] = &[
    (10, "(+ $int $int)"),
    (4, "(+ $int $constant)"),
    (2, "(+ $int $int $int)"),
    (8, "(- $int $int)"),
    (2, "(- $int $constant)"),
    (2, "(- $int)"),
    (4, "(* $int $int)"),
    (5, "(* $int $constant)"),
    (9, "($bitwise $int $int)"),
    (5, "($bitwise $int $constant)"),
    (2, "(bitwise-not $int)"),
    (2, "(abs $int)"),
    (2, "(min $int $int)"),
    (2, "(max $int $int)"),
    (8, "($divide $int $divisor)"),
    (2, "(let ((n $int) (d $int)) (if (or (= d 0) (and (= d -1) (= n min-int))) n ($divide n d)))"),
    (8, "($shift $int $count)"),
    (2, "(ashl $int (- $count $count))"),
    (2, "(ashr $int (- $count $count))"),
    (1, "(let ((n $int) (c $int)) (if (un< c 32) ($shift n c) n))"),
    (1, "(if (= (opaque 0) 0) $int ($divide $int 0))"),
    (1, "(if (< (opaque 0) 0) (vector-ref (null-pointer) $int) $int)"),
    (2, "(if $bool 1 0)"),
    (1, "(if $bool $constant $constant)"),
    (1, "(if $bool $int)"),
    (1, "(sum-of $int $int $int)"),
    (1, "(power $int 3)"),
    (2, "(char->integer $char)"),
    (1, "(string-length $string)"),
    (10, "(vector-ref $vector $index)"),
    (1, "(vector-ref (addr+ $vector 15) (- $index 15))"),
    (1, "(let ((v $vector) (i $int)) (if (un< i 16) (vector-ref v i) i))"),
    (1, "(let ((v $vector) (i $index)) (vector-access v (addr+ (vector->addr v) i)))"),
    (1, "(let ((v $vector) (i $index)) (addr- v (addr+ v i)))"),
    (
        1,
        "(let ((v $vector) (i $index)) (vector-ref (integer->addr (+ (addr->integer v) (* i 4))) 0))",
    ),
    (4, "(vector-byte-ref $vector $byte-index)"),
    (2, "(node-value $node)"),
    (1, "(node-extra $node)"),
    (1, "(node-sum $node 4)"),
    (4, "($handler $int $int)"),
    (12, "$loop"),
    (3, "$downward"),
    (2, "$crowd"),
    (1, "$scratch"),
    (3, "$threads"),
    (1, "$statement"),
];

const BOOLS: &[Production] = &[
    (30, "($compare $int $int)"),
    (20, "($compare $int $constant)"),
    (4, "($compare $constant $int)"),
    (3, "(< $int $int $int)"),
    (2, "(<= $constant $int $constant)"),
    (12, "($predicate $int)"),
    (4, "(= (bitwise-and $int $constant) 0)"),
    (6, "(not $bool)"),
    (8, "(and $bool $bool)"),
    (8, "(or $bool $bool)"),
    (2, "(or (and $bool $bool) $bool)"),
    (2, "(eq? $bool $bool)"),
    (3, "($compare-chars $char $char)"),
    (1, "(eof-object? $char)"),
    (1, "(eq? $node $node)"),
    (1, "(addr= $vector $vector)"),
    (1, "(let ((v $vector) (i $index) (j $index)) ($compare-addresses (addr+ v i) (addr+ v j)))"),
    (2, "(node-marked? $node)"),
    (1, "(null-pointer? (node-next $node))"),
];

const STATEMENTS: &[Production] = &[
    (20, "$assignment"),
    (12, "(mix! $int)"),
    (5, "!(put $int)"),
    (14, "(vector-set! $vector $index $int)"),
    (3, "(let ((v $vector) (i $index) (n $int)) (vector-set! v i (+ (vector-ref v i) n)))"),
    (1, "(let ((v $vector) (i $index) (n $int)) (vector-modify! v (addr+ v i) n))"),
    (5, "(vector-byte-set! $vector $byte-index $int)"),
    (2, "(set-node-value! $node $int)"),
    (1, "(set-node-extra! $node $int)"),
    (1, "(set-node-marked! $node $bool)"),
    (1, "(set-node-next! $node $node)"),
    (6, "(when $bool $statement $statement)"),
    (2, "(unless $bool $statement)"),
    (4, "(if $bool $statement $statement)"),
    (6, "$loop"),
    (6, "$call"),
    (1, "!(write-char $char)"),
    (1, "!(write $string (integer->port (port->integer (current-output-port))))"),
    (1, "!(write-image $vector (bitwise-and $int 3) (current-output-port))"),
    (1, "!(read-image $vector (bitwise-and $int 3) (current-input-port))"),
    (1, "!(when (= (modulo $int 61) 17) (exit (report)))"),
    (1, "!(when (= (modulo $int 61) 18) (err (report) $string))"),
];

/// The productions of a nonterminal.
pub(super) fn productions(nonterminal: &str) -> &'static [Production] {
    match nonterminal {
        INT => INTS,
        "bool" => BOOLS,
        "statement" => STATEMENTS,
        "char" => &[
            (30, "(integer->char (bitwise-and $int 255))"),
            (10, "(integer->char $int)"),
            (20, "(string-ref $string (bitwise-and $int 3))"),
            (10, "!(read-char)"),
            (5, "!(peek-char)"),
        ],
        // At least four bytes long.
        "string" => &[(10, "(addr->string (string->addr $string))")],
        VECTOR => &[
            (60, "$variable"),
            (10, "(make-vector 16 $int)"),
            (5, "(addr+ (make-vector 31 $int) $index)"),
        ],
        NODE => &[(40, "$variable"), (20, "(make-node $int $node $bool)")],
        HANDLER => &[(40, "$variable"), (30, "$closed-lambda")],
        // From 0 to 15.
        "index" => &[
            (12, "$induction"),
            (6, "(bitwise-and $int 15)"),
            (1, "(modulo $int 13)"),
            (1, "(unremainder $int 16)"),
            (1, "(logical-shift-right $int 28)"),
            (1, "(max 0 (min $int 15))"),
        ],
        // From 0 to 63.
        "byte-index" => {
            &[(3, "(bitwise-and $int 63)"), (2, "$index"), (2, "(+ (* $index 4) $lane)")]
        }
        // From 0 to 31.
        "count" => &[(1, "(bitwise-and $int 31)"), (1, "$small-count")],
        // Neither 0 nor -1.
        "divisor" => &[
            (4, "$constant-divisor"),
            (1, "(opaque $constant-divisor)"),
            (1, "(+ (bitwise-and $int 255) 1)"),
            (1, "(bitwise-ior (bitwise-and $int -2) 2)"),
        ],
        _ => &[],
    }
}

/// What a nonterminal becomes when no room is left. A type may also become a variable.
pub(super) fn leaves(nonterminal: &str) -> &'static [&'static str] {
    match nonterminal {
        INT => &["$constant", "$constant", "(opaque $constant)"],
        "bool" => {
            &["#t", "#f", "($predicate $int)", "($compare $int $int)", "($compare $int $int)"]
        }
        "char" => &["#\\a", "#\\z", "#\\0", "#\\nul", "#\\x7f", "#\\x80", "#\\xff"],
        "string" => &["\"text\"", "\"a\\tlonger\\nstring\"", "\"\\xff;\\x80;\\x7f;\\x01;\""],
        VECTOR => &["(make-vector 16 $int)", "(make-vector (opaque 17))"],
        NODE => &["(make-node $int (null-pointer) #f)"],
        HANDLER => &["bitwise-hash", "quotient-or-zero", "unremainder-or-zero"],
        "statement" => &["(mix! $int)", "$assignment"],
        "index" => &["$induction", "$induction", "(bitwise-and $int 15)"],
        "byte-index" => &["$index", "$lane", "63"],
        "count" => &["$small-count", "(bitwise-and $int 31)"],
        "divisor" => &["$constant-divisor"],
        "lane" => &["0", "1", "2", "3"],
        "bitwise" => &["bitwise-and", "bitwise-ior", "bitwise-xor"],
        "divide" => &["quotient", "remainder", "modulo", "unquotient", "unremainder"],
        "shift" => &[
            "shift-left",
            "arithmetic-shift-right",
            "logical-shift-right",
            "ashl",
            "ashr",
            "low-bits",
        ],
        "compare" => &["<", "<=", "=", ">=", ">", "un<", "un<=", "un>=", "un>", "eq?"],
        "compare-chars" => &["char=?", "char<?", "char<=?", "char>?", "char>=?"],
        "compare-addresses" => &["addr=", "addr<", "addr<=", "addr>", "addr>="],
        "predicate" => &["zero?", "positive?", "negative?", "even?", "odd?"],
        _ => panic!("there is no nonterminal `{nonterminal}`"),
    }
}
