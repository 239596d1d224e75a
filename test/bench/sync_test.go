//go:build linux

package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	gnmipb "github.com/openconfig/gnmi/proto/gnmi"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/pkg/pcep"
)

// A burst is what some routers send when they connect: delegated LSPs of up to three labels, one to a message.
type burst struct {
	*network
	streams [][]byte // by node
	lsps    int
}

const lspPrefix = "policy-"

func lspName(i int) string { return fmt.Sprintf("%s%04d-primary", lspPrefix, i) }

// newBurst gives each LSP, if bounded, an objective and a delay bound of its own, which leaves them nothing to share.
func newBurst(n *network, routers, each int, bounded bool) *burst {
	const endpoints = 300 // which bounds the work of finding the paths here
	random, u := rand.New(rand.NewPCG(3, 4)), &burst{network: n, lsps: routers * each}
	for from := range routers {
		r := router{addr: n.addrs[from], lsps: map[uint32]*lsp{}}
		for len(r.lsps) < each {
			if to := random.IntN(endpoints) * n.size() / endpoints; to != from {
				l := &lsp{name: lspName(len(r.lsps)), endpoint: n.addrs[to], labels: n.shortestStack(from, to)}
				if r.lsps[uint32(1+len(r.lsps))] = l; bounded {
					l.metrics = []pcep.Metric{{Type: pcep.MetricIGP}, {Type: pcep.MetricDelay, Bound: true, Value: float32(1e6 + len(r.lsps))}}
				}
			}
		}
		u.streams = append(u.streams, append(append(r.reportAll(true, true), endOfSync...), keepalive...))
	}
	return u
}

func (u *burst) dial(b testing.TB, server string) (lines []line) {
	for i := range u.streams {
		lines = append(lines, dial(b, u.addrs[i], server))
	}
	return lines
}

func (u *burst) send(b testing.TB, lines []line, each func(l line, stream []byte) error) {
	var routers sync.WaitGroup
	for i, l := range lines {
		routers.Go(func() {
			if err := each(l, u.streams[i]); err != nil {
				b.Error(err)
			}
		})
	}
	routers.Wait()
}

// toFramer returns how long a server that only frames the messages takes to reach the last of each router.
func (u *burst) toFramer(b testing.TB, kind string) time.Duration {
	address, server := startServer(b, kind)
	defer server.Stop(os.Kill)
	lines, start := u.dial(b, address), time.Now()
	u.send(b, lines, func(l line, stream []byte) error {
		defer l.Close()
		_, err := l.exchange(stream, pcep.TypeKeepalive)
		return err
	})
	return time.Since(start)
}

// toReplica returns how long a replica takes until its status counts every LSP and every sync as ended.
func (u *burst) toReplica(r *replica) (time.Duration, *fleet) {
	lines, f := u.dial(r.b, r.PCEP), newFleet(r.b, u.addrs[:len(u.streams)])
	for i, l := range lines {
		f.routers[i].lines = []line{l}
		f.routers[i].listen(l)
	}
	var others int32
	r.awaitStatus("the sessions", func(s *regentv1.ControllerStatus) bool {
		others = s.GetSyncedSessions()
		return int(s.GetSessions()-others) == len(lines)
	})
	start := time.Now()
	u.send(r.b, lines, func(l line, stream []byte) error { _, err := l.Write(stream); return err })
	return r.awaitStatus("the sync", func(s *regentv1.ControllerStatus) bool {
		return int(s.GetSyncedSessions()-others) == len(lines) && int(s.GetLsps()) == u.lsps
	}).Sub(start), f
}

func (u *burst) startReplica(b testing.TB) *replica {
	r := startReplica(b, "one", "")
	r.ApplyResources(u.resource())
	return r
}

func BenchmarkSync(b *testing.B) {
	b.Run("100x1000", func(b *testing.B) { newBurst(sprint(b), 100, scaled(1000), false).measure(b, 5) })
	b.Run("5000x200", func(b *testing.B) { newBurst(generate(5000, 30_000), scaled(5000), 200, false).measure(b, 3) })
	b.Run("bounded", func(b *testing.B) { newBurst(sprint(b), 250, scaled(4000), true).measure(b, 1) })
}

func (u *burst) measure(b *testing.B, rounds int) {
	var plain, buffered, syncs, checks samples
	var perLSP float64
	for range rounds {
		plain, buffered = append(plain, u.toFramer(b, plainFramer)), append(buffered, u.toFramer(b, bufferedFramer))
		r := u.startReplica(b)
		stopProbe, saveProfile := r.probe(u.network), r.profile(1+u.lsps/100_000)
		took, f := u.toReplica(r)
		syncs = append(syncs, took)
		checks.time(func() { r.awaitCalm() })
		stopProbe(b)
		f.check(b) // a change to any of these paths would be a strange message
		_, peak := r.resident()
		perLSP = max(perLSP, peak/float64(u.lsps))
		saveProfile()
		f.disconnect()
		r.Stop(os.Kill)
	}
	compare(b, syncs, plain)
	b.ReportMetric(float64(syncs.median())/float64(buffered.median()), "buffered-baselines")
	b.ReportMetric(milliseconds(checks.median()), "ms/checking-paths")
	b.ReportMetric(perLSP, "peak-B/LSP")
}

// BenchmarkWatchedSync compares a sync that has two subscribers with one that has none, turn by turn.
func BenchmarkWatchedSync(b *testing.B) {
	u := newBurst(sprint(b), 100, scaled(1000), false)
	var syncs [2]samples
	var deliveries samples
	for turn := range 10 {
		r := u.startReplica(b)
		var heard *atomic.Int64
		if turn%2 == 0 {
			heard = subscribeTwice(r)
		}
		stopProbe := r.probe(u.network)
		took, f := u.toReplica(r)
		if syncs[turn%2] = append(syncs[turn%2], took); heard != nil {
			deliveries.time(func() { await(b, "the subscriber", func() bool { return int(heard.Load()) == u.lsps }) })
		}
		stopProbe(b)
		f.check(b)
		f.disconnect()
		r.Stop(os.Kill)
	}
	compare(b, syncs[0], syncs[1])
	b.ReportMetric(milliseconds(deliveries.median()), "ms/until-all-heard")
}

// subscribeTwice subscribes to everything over gNMI, once to read it and once not to. It counts the LSPs that the first hears of.
func subscribeTwice(r *replica) (heard *atomic.Int64) {
	heard = new(atomic.Int64)
	ctx, cancel := context.WithCancel(r.b.Context())
	var reader sync.WaitGroup
	r.b.Cleanup(func() { cancel(); reader.Wait() })
	for _, reads := range []bool{true, false} {
		stream, err := gnmipb.NewGNMIClient(testbed.NewClient(r.b, r.GRPC).Conn).Subscribe(ctx)
		must(r.b, err)
		must(r.b, stream.Send(&gnmipb.SubscribeRequest{Request: &gnmipb.SubscribeRequest_Subscribe{Subscribe: &gnmipb.SubscriptionList{
			Encoding: gnmipb.Encoding_PROTO, Subscription: []*gnmipb.Subscription{{Path: &gnmipb.Path{}, Mode: gnmipb.SubscriptionMode_ON_CHANGE}},
		}}}))
		for synced := false; !synced; {
			response, err := stream.Recv()
			must(r.b, err)
			synced = response.GetSyncResponse()
		}
		if reads {
			reader.Go(func() {
				for response, err := stream.Recv(); err == nil; response, err = stream.Recv() {
					for _, update := range response.GetUpdate().GetUpdate() {
						if strings.HasPrefix(update.GetVal().GetStringVal(), lspPrefix) {
							heard.Add(1)
						}
					}
				}
			})
		}
	}
	return heard
}
