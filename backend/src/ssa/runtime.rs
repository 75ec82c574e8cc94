//! The functions and data of the C runtime that compiled code uses.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum StandardPort {
    Input,
    Output,
    Error,
}

impl StandardPort {
    pub fn symbol(self) -> &'static str {
        match self {
            StandardPort::Input => "vlisp_stdin",
            StandardPort::Output => "vlisp_stdout",
            StandardPort::Error => "vlisp_stderr",
        }
    }
}

/// What a runtime function does that the program can see, besides input and output.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Behaviour {
    /// Leaves the program's live vectors as they are.
    Keeps,
    /// May write any vector, perhaps by letting another thread run.
    Writes,
    Stops,
}

macro_rules! runtime {
    ($($variant:ident $symbol:literal $behaviour:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Runtime { $($variant),* }

        impl Runtime {
            pub fn symbol(self) -> &'static str {
                match self { $(Runtime::$variant => $symbol),* }
            }

            fn behaviour(self) -> Behaviour {
                match self { $(Runtime::$variant => Behaviour::$behaviour),* }
            }
        }
    };
}

runtime! {
    MakeVector "vlisp_make_vector" Keeps,
    Deallocate "vlisp_deallocate" Writes,
    StringLength "vlisp_string_length" Keeps,
    OpenInputFile "vlisp_open_input_file" Keeps,
    OpenOutputFile "vlisp_open_output_file" Keeps,
    ClosePort "vlisp_close_port" Keeps,
    ReadChar "vlisp_read_char" Keeps,
    PeekChar "vlisp_peek_char" Keeps,
    WriteChar "vlisp_write_char" Keeps,
    WriteInt "vlisp_write_int" Keeps,
    WriteString "vlisp_write_string" Keeps,
    ForceOutput "vlisp_force_output" Keeps,
    ReadImage "vlisp_read_image" Writes,
    WriteImage "vlisp_write_image" Keeps,
    CommandLineCount "vlisp_command_line_count" Keeps,
    CommandLineRef "vlisp_command_line_ref" Keeps,
    Exit "vlisp_exit" Stops,
    Err "vlisp_err" Stops,

    Multiply "vlisp_multiply" Keeps,
    Divide "vlisp_divide" Keeps,
    DivideUnsigned "vlisp_divide_unsigned" Keeps,
    Remainder "vlisp_remainder" Keeps,
    RemainderUnsigned "vlisp_remainder_unsigned" Keeps,

    CheckedMakeVector "vlisp_checked_make_vector" Keeps,
    CheckedDeallocate "vlisp_checked_deallocate" Writes,
    CheckAccess "vlisp_check_access" Keeps,
    CheckWords "vlisp_check_words" Keeps,
    CheckString "vlisp_check_string" Keeps,
    CheckInputPort "vlisp_check_input_port" Keeps,
    CheckOutputPort "vlisp_check_output_port" Keeps,
    CheckArgumentIndex "vlisp_check_argument_index" Keeps,
    CheckStack "vlisp_check_stack" Keeps,
    CheckThread "vlisp_check_thread" Keeps,
    Fault "vlisp_fault" Stops,
    RegisterBlock "vlisp_register_block" Keeps,

    CreateThread "vlisp_create_thread" Writes,
    JoinThread "vlisp_join_thread" Writes,
    ExitThread "vlisp_exit_thread" Stops,
    Poll "vlisp_poll" Writes,
}

impl Runtime {
    pub(crate) fn returns(self) -> bool {
        self.behaviour() != Behaviour::Stops
    }

    pub(crate) fn writes_memory(self) -> bool {
        self.behaviour() == Behaviour::Writes
    }
}
