//go:build linux

// Only Linux has the routers' loopback addresses without being set up.
package demo_test

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/regent-pce/regent/internal/testenv"
)

// demo runs a script, and presses Ctrl-C at the first line that has interruptAt.
// It returns the output with single spaces, once it is sure that nothing is left behind.
func demo(t *testing.T, bin, script, interruptAt string) (output string, status int) {
	t.Helper()
	tmp := t.TempDir()
	cmd := exec.Command(testenv.Program(t, "bash", "bash"), script)
	cmd.Env = append(os.Environ(), "BIN="+bin, "TMPDIR="+tmp, "REGENT_CONFIG=not-for-the-demo.yaml")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	pipe, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	group := -cmd.Process.Pid
	var all strings.Builder
	for lines := bufio.NewScanner(pipe); lines.Scan(); {
		all.WriteString(strings.Join(strings.Fields(lines.Text()), " ") + "\n")
		if interruptAt != "" && strings.Contains(lines.Text(), interruptAt) {
			interruptAt = ""
			if err := syscall.Kill(group, syscall.SIGINT); err != nil {
				t.Error(err)
			}
		}
	}
	_ = cmd.Wait() // the caller judges the status
	if err := syscall.Kill(group, 0); !errors.Is(err, syscall.ESRCH) {
		t.Error("the demo left a process running")
	}
	if left, err := os.ReadDir(tmp); err != nil || len(left) > 0 {
		t.Errorf("the demo left files: %v, %v", left, err)
	}
	return all.String(), cmd.ProcessState.ExitCode()
}

func TestDemo(t *testing.T) {
	bin := t.TempDir()
	if output, err := exec.Command("go", "build", "-o", bin, "../../cmd/...", "./demo-etcd").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}

	t.Run("shows what it says", func(t *testing.T) {
		output, status := demo(t, bin, "run.sh", "")
		for _, want := range []string{
			"The console is at http://127.0.0.1:",
			"up 3.6ms london > brussels > frankfurt",
			"up 15.8ms madrid > paris",
			"up 9.1ms paris > marseille > rome",
			"wishful no-path",
			"dublin: told to update market-data",
			"Reaches frankfurt. At worst: delay 5.1ms",
			"LSPs: 8, of which 8 are up\nCommands: 8,",
			"Violations: 0",
			"customer-17 installed - madrid warsaw 70 14.5ms",
			"payments installed protected",
			"policy-100@192.0.2.100",
			"$ pccsim trace paris payments~p",
		} {
			if status != 0 || !strings.Contains(output, want) {
				t.Fatalf("want status 0 and %q; got %d and:\n%s", want, status, output)
			}
		}
	})

	t.Run("survives its leader", func(t *testing.T) {
		output, status := demo(t, bin, "ha.sh", "")
		before, after, _ := strings.Cut(output, "$ kill -9")
		changes := regexp.MustCompile(`Creates: .*\nUpdates: .*\nRemoves: 0.*`)
		if status != 0 || !strings.Contains(before, "a leader 20 8 7") || !strings.Contains(after, "b leader 20 8 7") ||
			!strings.Contains(after, "Reaches frankfurt. At worst: delay 5.1ms") {
			t.Fatalf("status %d:\n%s", status, output)
		}
		if counts := changes.FindString(before); counts == "" || counts != changes.FindString(after) {
			t.Errorf("the failover changed LSPs:\n%s", output)
		}
	})

	t.Run("stops at Ctrl-C", func(t *testing.T) {
		if output, status := demo(t, bin, "run.sh", "$ pccsim --topology"); status != 130 {
			t.Errorf("status %d:\n%s", status, output)
		}
	})
}
