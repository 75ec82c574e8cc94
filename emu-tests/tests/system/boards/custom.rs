//! Boards of the user's own, which run from ROM.

use super::traps::traps;
use super::*;

const FLASH: &str = "--board examples/boards/flash.toml";

/// LEON3's boot PROM, and a little of its RAM.
const PROM: &str = r#"
    target = "sparc-elf"
    rom = { start = 0, size = "64K" }
    ram = { start = 0x4000_0000, size = "64K" }
    stack = "4K"
    driver = "uart.o"
    run = ["qemu-system-sparc", "-M", "leon3_generic", "-bios", "{bin}", "-serial", "stdio",
           "-nodefaults", "-display", "none"]
"#;

/// It counts on its variables' first values, and makes register windows overflow.
const UART_IN_C: &str = "
    volatile int *volatile uart = (int *)0x80000100;
    static int spoiled;
    void board_init(void) { uart[2] = 3 + spoiled++; }
    __attribute__((noipa)) static void send(int c, int depth) {
        if (depth) send(c, depth - 1); else uart[0] = c;
        while (!(uart[1] & 4)) continue;
    }
    void board_put(int c) { send(c, 9); }";

fn prom_board(vectors: &str) -> Scratch {
    let scratch = workspace();
    scratch.write("prom.toml", format!("vectors = {vectors}{PROM}"));
    scratch.write("uart.o", crate::compile_c(Target::Sparc.into(), UART_IN_C, &[]));
    scratch
}

#[test]
fn a_rom_copies_and_clears_its_data_in_ram_that_holds_rubbish() {
    for vectors in ["0", "0x4000_0000"] {
        let scratch = prom_board(vectors);
        build(&scratch, "--board prom.toml --emit bin examples/threads.pps");
        scratch.write("rubbish", [0xa5; 64 << 10]);
        let words =
            "-M leon3_generic -bios threads.bin -device loader,file=rubbish,addr=0x40000000";
        boot(&scratch, Target::Sparc, words).expect(0, PRIMES, vectors);
        let report = (132, "trap 0x02 (illegal instruction) at HERE");
        traps(&scratch, "--board prom.toml", Target::Sparc.into(), "here: unimp", report);
    }
}

#[test]
fn a_68000_finds_its_stack_and_its_start_in_the_first_two_words() {
    let scratch = workspace();
    for (rom, vectors) in [(0, 0), (0x20_0000, 0)] {
        let board = format!(
            "target = 'm68k-elf'\ncpu = '68000'\nstack = '2K'\nvectors = {vectors}\ndriver = 'boards/virt.pps'
             [rom]\nstart = {rom}\nsize = '32K'\n[ram]\nstart = 0x10_0000\nsize = '16K'"
        );
        scratch.write("sbc.toml", board);
        scratch.write("p.pps", "(write \"up \") ((external \"fault\" (=> () integer)))");
        let machine = Machine::with_cpu(Target::M68k, "68000").unwrap();
        scratch.write("fault.o", crate::assemble(machine, ".globl fault\nfault: trap #15"));
        build(&scratch, "--board sbc.toml --emit bin p.pps fault.o");
        let bin = scratch.read("p.bin");
        let [stack, start] = [0, 1].map(|at| u32::from_be_bytes(bin.as_chunks().0[at]));
        assert_eq!(stack, 0x10_4000);
        // qemu's virt machine does not fetch them itself.
        let words = format!(
            "-M virt -cpu m68000 -device loader,file=p.bin,addr={rom},force-raw=on \
             -device loader,addr={start},cpu-num=0"
        );
        let output = String::from_utf8(boot(&scratch, Target::M68k, &words).output).unwrap();
        assert!(output.starts_with("up trap 0x2f at 0x00"), "{output}");
    }
}

#[test]
fn the_flash_example_reads_writes_and_traps() {
    let scratch = workspace();
    vlispc_reading(&scratch, &format!("run {FLASH} examples/rpn.pps"), b"2 3 + 7 * p").expect(
        0,
        "35\n",
        (),
    );
    let report = (139, "trap 0x03 (unmapped store) at HERE, for 0x00000000");
    traps(&scratch, FLASH, Target::Mips.into(), "here: sw $0, 0($0)", report);
}

#[test]
fn a_small_heap_is_used_up_but_never_overrun() {
    let scratch = workspace();
    scratch.write("hoard.pps", "(do () (#f 0) (make-vector 100 -1))");
    vlispc(&scratch, &format!("run {FLASH} hoard.pps")).expect_error(70, "out of memory");
    scratch
        .write("churn.pps", "(do ((i 0 (+ i 1))) ((= i 100) 0) (deallocate (make-vector 5000)))");
    vlispc(&scratch, &format!("run {FLASH} --checked churn.pps")).expect(0, "", ());
    scratch.write("hoard.scm", "(let loop ((all '())) (loop (cons all all)))");
    vlispc(&scratch, &format!("run {FLASH} --scheme hoard.scm"))
        .expect_error(70, "the heap is full");
}

#[test]
fn a_driver_has_variables_of_its_own_which_threads_share() {
    let scratch = workspace();
    let driver = "(define *count* 100)
        (define (put c) (set! *count* (+ *count* 1)) (volatile-set32! #xff008000 c))
        (define (count) *count*)
        (define-export \"board_put\" put)
        (define-export \"count\" count)";
    scratch.write("virt.pps", driver);
    scratch.write("b.toml", std::fs::read(repository("boards/virt.toml")).unwrap());
    let program = "(define *count* 1) (define (put n) (write-int n) 0)
        (join-thread (create-thread put 345))
        (+ *count* ((external \"count\" (=> () integer))))";
    scratch.write("p.pps", program);
    vlispc(&scratch, "run --board b.toml p.pps").expect(104, "345", ());
    let reader = vlispc(&scratch, "--board b.toml examples/rpn.pps");
    reader.expect_error(1, "the board `b.toml` has no way to read from its console");
    reader.expect_error(1, "define `board_get` in `virt.pps`");
}

#[test]
fn a_program_that_does_not_fit_is_refused_with_its_sizes() {
    let scratch = prom_board("0");
    scratch.write("large", [1; 60 << 10]);
    scratch.write("open.pps", "(open-input-file \"large\") 0");
    let refusal = vlispc(&scratch, "--board prom.toml --embed large --map map open.pps");
    refusal.expect_error(1, "the program does not fit in ROM, by");
    refusal.expect_error(1, "prom.toml:3:31");
    refusal.expect_error(1, "reset 4096, code");
    assert!(!scratch.path("open.elf").exists() && !scratch.path("map").exists());

    scratch.write("prom.toml", format!("vectors = 0{}", PROM.replace("\"4K\"", "65528")));
    vlispc(&scratch, "--board prom.toml open.pps").expect_error(1, "does not fit in RAM");
}

#[test]
fn start_up_can_leave_the_traps_to_a_monitor() {
    let scratch = workspace();
    for board in BOARDS {
        let description =
            std::fs::read_to_string(repository(&format!("boards/{board}.toml"))).unwrap();
        scratch.write(
            "b.toml",
            description.replace("vectors", "#").replace("driver = \"", "driver = \"boards/"),
        );
        vlispc(&scratch, "run --board b.toml examples/threads.pps").expect(0, PRIMES, board);
    }
}

#[test]
fn an_object_can_replace_the_vectors_and_run_before_start_up() {
    let scratch = prom_board("0");
    let code = ".globl vlisp_rom_vectors, _start
        vlisp_rom_vectors: b _start; nop; .ascii \"HEAD\"
        _start: set 0x80000100, %g1; mov 3, %g2; st %g2, [%g1 + 8]; mov '>', %g2; st %g2, [%g1]
            call vlisp_reset; nop";
    scratch.write("first.o", crate::assemble(Target::Sparc.into(), code));
    let words = "--board prom.toml examples/hello.pps first.o";
    build(&scratch, &format!("--emit bin {words}"));
    assert_eq!(&scratch.read("hello.bin")[8..12], b"HEAD");
    scratch
        .write("prom.toml", format!("vectors = 0{}", PROM.replace("uart.o", "boards/leon3.pps")));
    vlispc(&scratch, &format!("run {words}")).expect(0, ">Hello from PreScheme!\n", ());
}
