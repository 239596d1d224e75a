//go:build linux

package bench

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/pkg/pcep"
)

// keepalivePeriod is far shorter than the default, so that a late one shows.
const keepalivePeriod = 3 * time.Second

// A replica is the controller program, with its default settings but for the ports and the Keepalives.
type replica struct {
	*testbed.Controller
	*testbed.Client
	b                   testing.TB
	log, dataDir, pprof string
	probes              byte
}

// startReplica embeds etcd unless it is given the address of one.
func startReplica(b testing.TB, name, etcd string) *replica {
	const anyPort = "127.0.0.1:0"
	command := []string{
		controllerProgram(b), "--name", name, "--pcep-keepalive", keepalivePeriod.String(),
		"--pcep-listen", anyPort, "--grpc-listen", anyPort, "--http-listen", anyPort, "--pprof-listen", anyPort,
	}
	dataDir := b.TempDir()
	if etcd == "" {
		command = append(command, "--data-dir", dataDir)
	} else {
		command = append(command, "--etcd-endpoints", etcd)
	}
	log, err := os.Create(filepath.Join(b.TempDir(), "log"))
	must(b, err)
	defer log.Close()
	process := testbed.RunController(b, log, command...)
	r := &replica{Controller: process, Client: testbed.NewClient(b, process.GRPC), b: b, log: log.Name(), dataDir: dataDir}
	r.awaitStatus("a leader", func(s *regentv1.ControllerStatus) bool { return s.GetLeader() != "" })
	return r
}

func (r *replica) awaitStatus(what string, reached func(*regentv1.ControllerStatus) bool) time.Time {
	r.b.Helper()
	return await(r.b, what, func() bool {
		status, err := r.GetStatus(r.b.Context(), &regentv1.GetStatusRequest{})
		must(r.b, err)
		return reached(status)
	})
}

func (r *replica) metric(series string) float64 {
	value, err := strconv.ParseFloat(testbed.Series(testbed.Scrape(r.b, r.HTTP))[series], 64)
	must(r.b, err)
	return value
}

const wholeQueue, urgentQueue = "regent_reconcile_queue_length", "regent_reconcile_urgent_queue_length"

// awaitCalm returns when nothing is waiting to be looked at.
func (r *replica) awaitCalm() { r.awaitEmpty(wholeQueue) }

func (r *replica) awaitEmpty(queue string) {
	await(r.b, "an empty queue", func() bool {
		time.Sleep(20 * time.Millisecond) // a scrape takes as long as hundreds of decisions
		return r.metric(queue) == 0
	})
}

// resident returns the bytes of memory that the process has now, and the most that it has had.
func (r *replica) resident() (now, peak float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", r.Pid))
	must(r.b, err)
	bytesOf := func(field string) float64 {
		kibibytes, err := strconv.ParseFloat(string(regexp.MustCompile(field + `:\s*(\d+) kB`).FindSubmatch(status)[1]), 64)
		must(r.b, err)
		return kibibytes * 1024
	}
	return bytesOf("VmRSS"), bytesOf("VmHWM")
}

// cpu returns the processor time that the process has had.
func (r *replica) cpu() time.Duration {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", r.Pid))
	must(r.b, err)
	const tick, userField = 10 * time.Millisecond, 13 // proc_pid_stat(5)
	var user, system time.Duration
	_, err = fmt.Sscan(strings.Join(strings.Fields(string(stat))[userField:], " "), &user, &system)
	must(r.b, err)
	return (user + system) * tick
}

// probe asks for a path and for the status ten times a second. Its function stops it, and reports the slowest answers.
func (r *replica) probe(n *network) (stop func(*testing.B)) {
	r.probes++ // the last one's session may not have ended yet
	l, request := dial(r.b, netip.AddrFrom4([4]byte{127, 2, 0, r.probes}), r.PCEP), pathRequest(1, n.addrs[0], n.addrs[1], 0)
	_, err := l.Write(endOfSync)
	must(r.b, err)
	ctx, cancel := context.WithCancel(r.b.Context())
	var probes sync.WaitGroup
	repeat := func(times *samples, ask func() error) {
		probes.Go(func() {
			for ticks := time.Tick(100 * time.Millisecond); ctx.Err() == nil; <-ticks {
				times.time(func() {
					if err := ask(); err != nil && ctx.Err() == nil {
						r.b.Errorf("a probe failed: %v", err)
						cancel()
					}
				})
			}
		})
	}
	paths, reads := samples{0}, samples{0}
	repeat(&paths, func() error { _, err := l.exchange(request, pcep.TypePCRep); return err })
	repeat(&reads, func() error { _, err := r.GetStatus(ctx, &regentv1.GetStatusRequest{}); return err })
	return func(b *testing.B) {
		cancel()
		probes.Wait()
		l.Close()
		b.ReportMetric(milliseconds(slices.Max(paths)), "ms/slowest-request")
		b.ReportMetric(milliseconds(slices.Max(reads)), "ms/slowest-read")
	}
}

// profile saves, with -profiles, a CPU profile of the next few seconds. Its function waits for that, and adds the heap's.
func (r *replica) profile(seconds int) (wait func()) { return r.profileAs(r.b.Name(), seconds) }

func (r *replica) profileAs(name string, seconds int) (wait func()) {
	if *profiles == "" {
		return func() {}
	}
	base := r.pprofURL("")
	save := func(kind, query string) {
		profile, err := get(base + kind + query)
		if err == nil {
			err = os.WriteFile(filepath.Join(*profiles, strings.ReplaceAll(name, "/", "-")+"."+kind), profile, 0o644)
		}
		if err != nil {
			r.b.Error(err)
		}
	}
	var cpu sync.WaitGroup
	cpu.Go(func() { save("profile", fmt.Sprint("?seconds=", seconds)) })
	return func() {
		cpu.Wait()
		save("heap", "?gc=1")
	}
}

func (r *replica) pprofURL(profile string) string {
	if r.pprof == "" {
		log, err := os.ReadFile(r.log)
		must(r.b, err)
		r.pprof = string(regexp.MustCompile(`127\.0\.0\.1:\d+/debug/pprof`).Find(log))
	}
	return "http://" + r.pprof + "/" + profile
}

func get(url string) ([]byte, error) {
	response, err := http.Get(url)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}
