//! What the options of GCC, Clang and the linker let into their outputs.
//!
//! An option that is not here makes the whole command unknown. `tests/cache/profiles.rs` tries these
//! claims on the real programs.

use bstr::ByteSlice;

use super::stages::Family;
use crate::text::{fits_any, is_among};

/// What an option means for the cache.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    /// The option changes the output, but makes it depend on nothing more.
    Plain,
    /// The option defines or undefines a macro.
    Macro,
    /// The option is about the list of dependencies.
    Dependencies,
    Output,
    Language,
    /// `-c`.
    Object,
    /// The compiler stops before there is an object, or makes none.
    NoObject,
    /// The directory, and the line and column of each statement, go into the output.
    Debug,
    /// As for `Debug`, and every macro goes into the output too.
    DebugMacros,
    /// Lines and columns go into the output.
    Positions,
    /// Lines and columns go into the output, and so may the directory, even if a prefix map renames it.
    Directory,
    /// The option gives a directory another name in the debug information.
    DebugMap,
    /// The option gives a directory another name in `__FILE__` alone.
    MacroMap,
    /// Any comment may cause a warning or prevent one.
    Comments,
    Input,
}

/// The options whose value is the next word, unless it is attached.
const VALUED: &str = "-o -x -D -U -I -L -l -B -T -u -e -z -MF -MT -MQ -include -imacros -isystem \
    -iquote -idirafter -isysroot -iprefix -iwithprefix --sysroot -target --param -Xlinker -Xassembler";

const COMMENTS: &str = "-Wdocumentation* -Werror=documentation* -Weverything -Werror=everything \
    -Wimplicit-fallthrough=1 -Werror=implicit-fallthrough=1";

const PLAIN: &str = "-O* -W* -w -I* -L* -l* -B* -T* -u* -e* -z* -m* -std=* --std=* -stdlib=* -ansi \
    -pedantic* -pipe -pthread -p -pg -s -r -shared* -static* -pie -no-pie -rdynamic -nostd* -nolibc \
    -nostartfiles -nodefaultlibs -trigraphs -undef -include* -imacros* -isystem* -iquote* -idirafter* \
    -isysroot* -iprefix* -iwithprefix* --sysroot* -target --target=* --param* -Qunused-arguments \
    -rtlib=* --rtlib=* --unwindlib=* --gcc-toolchain=* -integrated-as -no-integrated-as \
    -no-canonical-prefixes -g0 -gno-* -gstrict-dwarf -gcolumn-info";

/// The features that count as `Meaning::Plain` after `-f` or `-fno-`.
const PLAIN_FEATURES: &str = "PIC pic PIE pie plt common builtin* freestanding hosted asm exceptions \
    rtti cxx-exceptions non-call-exceptions threadsafe-statics use-cxa-atexit sized-deallocation \
    aligned-new* aligned-allocation char8_t concepts* permissive operator-names access-control \
    elide-constructors implicit-templates implicit-inline-templates template-* constexpr-* abi-version=* \
    new-ttp-matching gnu89-inline gnu-keywords gnu-unique ms-extensions plan9-extensions blocks \
    signed-* unsigned-* short-* pack-struct* dollars-in-identifiers extended-identifiers \
    lax-vector-conversions flax-vector-conversions* input-charset=* exec-charset=* visibility* \
    semantic-interposition direct-access-external-data strict-* wrapv* trapv delete-* stack-protector* \
    stack-clash-protection stack-check* split-stack cf-protection* zero-* trivial-auto-var-init=* \
    harden-* omit-frame-pointer asynchronous-unwind-tables unwind-tables dwarf2-cfi-asm function-* \
    data-sections merge-* toplevel-reorder ident addrsig jump-tables patchable-function-entry=* \
    instrument-functions* tls-model=* emulated-tls fixed-* call-used-* call-saved-* conserve-stack \
    allow-store-data-races optimize-* inline* early-inlining partial-inlining indirect-inlining \
    keep-* unroll-* peel-loops peephole* tree-* ipa-* loop-* align-* min-function-alignment=* sched* \
    reorder-* gcse* cse-* rerun-* thread-jumps crossjumping if-conversion* expensive-optimizations \
    caller-saves defer-pop guess-branch-probability devirtualize* lifetime-dse* split-* unswitch-loops \
    move-loop-* ivopts prefetch-loop-arrays predictive-commoning rename-registers web tracer \
    modulo-sched* graphite* shrink-wrap* store-merging code-hoisting isolate-* aggressive-loop-* \
    vect-cost-model* vectorize slp-vectorize finite-* fast-math math-errno unsafe-math-optimizations \
    associative-math reciprocal-math trapping-math rounding-math signaling-nans fp-* float-store \
    excess-precision=* single-precision-constant cx-* denormal-fp-math* diagnostics-* \
    color-diagnostics ansi-escape-codes caret-diagnostics show-column message-length=* max-errors=* \
    error-limit=* macro-backtrace-limit=* bracket-depth=* var-tracking* debug-types-section \
    eliminate-unused-* standalone-debug limit-debug-info integrated-as use-ld=* use-linker-plugin \
    fat-lto-objects random-seed=* unit-at-a-time openmp-simd canonical-system-headers \
    track-macro-expansion* pch-instantiate-templates";

/// The known options of the linker, without their dashes.
const LINKER_OPTIONS: &str = "o* l* L* z* m* e* u* T* h* O* R* E s S x X r q M t N n g G ( ) soname* \
    rpath* as-needed no-* gc-sections print-* export-dynamic* whole-archive start-group end-group \
    version-script* dynamic-list* dynamic-linker* Bstatic Bdynamic Bsymbolic* Bshareable static shared \
    pie build-id* hash-style=* sort-* strip-* discard-* warn-* fatal-warnings allow-* wrap* defsym* \
    cref Map* icf=* relax push-state pop-state disable-new-dtags pack-dyn-relocs=* copy-dt-needed-entries \
    compress-debug-sections* sysroot=* retain-symbols-file* script* section-start* check-sections \
    dependency-file=* color-diagnostics* default-symver";

const ASSEMBLER_OPTIONS: &str = "o* I* m* W 32 64 x32 noexecstack execstack fatal-warnings no-* \
    defsym* compress-debug-sections* nocompress-debug-sections EB EL";

/// One option with its value, or one input.
#[derive(Clone, Copy)]
pub struct Argument<'a> {
    pub meaning: Meaning,
    pub words: &'a [Vec<u8>],
}

impl<'a> Argument<'a> {
    /// The value of a one-letter option such as `-o`.
    pub fn value(&self) -> &'a [u8] {
        self.words.get(1).map_or_else(|| &self.words[0][2..], Vec::as_slice)
    }

    /// The directory that a `-f...-prefix-map` option renames.
    pub fn mapped(&self) -> Option<&'a [u8]> {
        matches!(self.meaning, Meaning::DebugMap | Meaning::MacroMap).then_some(())?;
        self.words[0].split_str("=").nth(1)
    }
}

/// The arguments of a compiler, without its name. `None` if one of them is not known.
pub fn parse(mut words: &[Vec<u8>], family: Family) -> Option<Vec<Argument<'_>>> {
    let mut all = Vec::new();
    while let Some(first) = words.first() {
        let taken = words.split_off(..1 + usize::from(is_among(VALUED, first)))?;
        all.push(Argument {
            meaning: meaning(first, &taken[taken.len() - 1], family)?,
            words: taken,
        });
    }
    Some(all)
}

fn meaning(option: &[u8], value: &[u8], family: Family) -> Option<Meaning> {
    let is = |patterns| fits_any(patterns, option);
    let passed_on = || option.split_str(",").skip(1);
    Some(match option {
        [b'@', ..] | b"-" => return None,
        _ if !option.starts_with(b"-") => Meaning::Input,
        b"-c" => Meaning::Object,
        // GCC leaves macros and paths out of the switches that it records, and Clang does not.
        b"-grecord-gcc-switches" if family == Family::Gcc => Meaning::Plain,
        b"-Xlinker" => is_for_linker(value).then_some(Meaning::Plain)?,
        b"-Xassembler" => is_for_assembler(value).then_some(Meaning::Plain)?,
        _ if is("-Wl,*") => passed_on().all(is_for_linker).then_some(Meaning::Plain)?,
        _ if is("-Wa,*") => passed_on().all(is_for_assembler).then_some(Meaning::Plain)?,
        _ if is("-Wp,-MD,* -Wp,-MMD,*") && passed_on().count() == 2 => Meaning::Dependencies,
        _ if is("-Wp,*") => {
            passed_on().all(|it| fits_any("-D* -U*", it)).then_some(Meaning::Plain)?
        }
        _ if is(COMMENTS) => Meaning::Comments,
        _ if is("-mllvm* -module* -emit-* -extract-api") => return None,
        // `-DX=X` changes no text, but some warnings are not given for what comes from a macro.
        _ if is("-D*") && is_defined_as_itself(value) => Meaning::Plain,
        _ if is("-D* -U*") => Meaning::Macro,
        _ if is("-MD -MMD -MP -MF* -MT* -MQ*") => Meaning::Dependencies,
        _ if is("-S -E -M -MM -MG -P -dD -dI -fsyntax-only") => Meaning::NoObject,
        _ if is("-o*") => Meaning::Output,
        _ if is("-x*") => Meaning::Language,
        _ if is("-g3 -ggdb3") => Meaning::DebugMacros,
        _ if is("-g -g1 -g2 -ggdb -ggdb1 -ggdb2 -gdwarf* -gline-tables-only") => Meaning::Debug,
        _ if is("-ffile-prefix-map=* -fdebug-prefix-map=*") => Meaning::DebugMap,
        _ if is("-fmacro-prefix-map=*") => Meaning::MacroMap,
        _ if is("-fstack-usage -fcoroutines") => Meaning::Positions,
        _ if is("-flto* -fsanitize* -fopenmp -fopenmp=* -gz* -gsplit-dwarf") => Meaning::Directory,
        _ if is("-fdiagnostics-absolute-paths -fdiagnostics-format* -fdiagnostics-add-*") => {
            return None;
        }
        _ if is(PLAIN) || is("-fno-lto -fno-sanitize* -fno-openmp -fno-working-directory") => {
            Meaning::Plain
        }
        _ => {
            let feature = option.strip_prefix(b"-fno-").or(option.strip_prefix(b"-f"))?;
            fits_any(PLAIN_FEATURES, feature).then_some(Meaning::Plain)?
        }
    })
}

fn is_defined_as_itself(definition: &[u8]) -> bool {
    let definition = definition.strip_prefix(b"-D").unwrap_or(definition);
    definition.split_once_str("=").is_some_and(|(name, value)| name == value)
}

/// Whether a word for `ld` is a file, a value or a known option.
pub fn is_for_linker(word: &[u8]) -> bool {
    !fits_any("-mllvm* --mllvm* --lto* --thinlto* --reproduce* --time* --stats", word)
        && is_known(LINKER_OPTIONS, word)
}

/// Like `is_for_linker`, for `as`. The options that make `as` write debug information count as unknown.
pub fn is_for_assembler(word: &[u8]) -> bool {
    is_known(ASSEMBLER_OPTIONS, word)
}

fn is_known(options: &str, word: &[u8]) -> bool {
    match word {
        [b'-', b'-', name @ ..] | [b'-', name @ ..] => fits_any(options, name),
        _ => !word.starts_with(b"@"),
    }
}
