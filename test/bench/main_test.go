//go:build linux

// Package bench measures the controller program under load, over TCP and gRPC, each time against
// a baseline from the same run. docs/performance.md has the method and the figures.
package bench

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/regent-pce/regent/internal/testbed"
)

var (
	shrink   = flag.Int("shrink", 1, "divide the size of every workload by this")
	profiles = flag.String("profiles", "", "a `directory` for the controller's CPU and heap profiles")
)

// patience bounds every wait.
const patience = 5 * time.Minute

var (
	binDir string
	build  = sync.OnceValue(func() error { return testbed.BuildProgram(binDir, "controller") })
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == serveCommand {
		fmt.Fprintln(os.Stderr, serve(os.Args[2], os.Args[3]))
		os.Exit(1)
	}
	var err error
	if binDir, err = os.MkdirTemp("", "regent-bin"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(binDir)
	m.Run()
}

func controllerProgram(b testing.TB) string {
	must(b, build())
	return filepath.Join(binDir, "controller")
}

func scaled(n int) int { return max(n / *shrink, 1) }

func must(b testing.TB, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// await polls finely enough to time a workload by, and returns when reached first held.
func await(b testing.TB, what string, reached func() bool) time.Time {
	b.Helper()
	for start := time.Now(); !reached(); time.Sleep(max(time.Since(start)/100, 2*time.Millisecond)) {
		if time.Since(start) > patience {
			b.Fatalf("still waiting for %s after %v", what, patience)
		}
	}
	return time.Now()
}

// samples are the times that one thing took.
type samples []time.Duration

func (s *samples) time(do func()) {
	start := time.Now()
	do()
	*s = append(*s, time.Since(start))
}

func (s samples) median() time.Duration { return slices.Sorted(slices.Values(s))[len(s)/2] }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// compare reports the medians of the work and of its baseline, and their ratio.
func compare(b *testing.B, work, baseline samples) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(milliseconds(work.median()), "ms")
	b.ReportMetric(milliseconds(baseline.median()), "ms/baseline")
	b.ReportMetric(float64(work.median())/float64(baseline.median()), "baselines")
}
