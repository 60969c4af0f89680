import type { TerminalSize } from "../../sandbox/link/processes.ts";

/** Node cannot open a pseudo-terminal without a native module. This joins one to its stdio, and reads sizes from fd 3. */
const PROGRAM = `
import fcntl, os, pty, signal, struct, sys, termios, threading

def resize(fd, line):
    cols, rows = map(int, line.split())
    fcntl.ioctl(fd, termios.TIOCSWINSZ, struct.pack("HHHH", rows, cols, 0, 0))

def copy(source, target):
    try:
        while data := os.read(source, 65536):
            while data:
                data = data[os.write(target, data):]
    except OSError:
        pass

def follow_sizes():
    for line in os.fdopen(3):
        resize(terminal, line)

pid, terminal = pty.fork()
if pid == 0:
    os.close(3)
    resize(0, sys.argv[1])
    for ignored in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(ignored, signal.SIG_DFL)
    os.environ["TERM"] = "xterm-256color"
    os.execvp(sys.argv[2], sys.argv[2:])

output = threading.Thread(target=copy, args=(terminal, 1))
for thread in output, threading.Thread(target=copy, args=(0, terminal)), threading.Thread(target=follow_sizes):
    thread.start()
status = os.waitpid(pid, 0)[1]
output.join(1)
os._exit(128 + os.WTERMSIG(status) if os.WIFSIGNALED(status) else os.WEXITSTATUS(status))
`;

export const sizeLine = ({ cols, rows }: TerminalSize) => `${cols} ${rows}\n`;

export const onTerminal = (size: TerminalSize, command: string[]) => [
  ...["python3", "-IS", "-c", PROGRAM, sizeLine(size)],
  ...command,
];
