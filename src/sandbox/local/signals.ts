export function signalGroup(pid: number, name: NodeJS.Signals) {
  try {
    if (pid > 1) process.kill(-pid, name);
  } catch {
    // The group has ended already.
  }
}
