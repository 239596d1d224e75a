//go:build linux

package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"sync"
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

func lspName(i int) string { return fmt.Sprintf("policy-%04d-primary", i) }

func newBurst(n *network, routers, each int) *burst {
	const endpoints = 300 // which bounds the work of finding the paths here
	random, u := rand.New(rand.NewPCG(3, 4)), &burst{network: n, lsps: routers * each}
	for from := range routers {
		r := router{addr: n.addrs[from], lsps: map[uint32]*lsp{}}
		for len(r.lsps) < each {
			if to := random.IntN(endpoints) * n.size() / endpoints; to != from {
				r.lsps[uint32(1+len(r.lsps))] = &lsp{name: lspName(len(r.lsps)), endpoint: n.addrs[to], labels: n.shortestStack(from, to)}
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
func (u *burst) toFramer(b testing.TB) time.Duration {
	address, server := startServer(b, "framer")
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
	b.Run("100x1000", func(b *testing.B) { newBurst(sprint(b), 100, scaled(1000)).measure(b, 5, nil) })
	b.Run("100x1000-watched", func(b *testing.B) { newBurst(sprint(b), 100, scaled(1000)).measure(b, 5, subscribeTwice) })
	b.Run("5000x200", func(b *testing.B) { newBurst(generate(5000, 30_000), scaled(5000), 200).measure(b, 3, nil) })
}

func (u *burst) measure(b *testing.B, rounds int, prepare func(*replica)) {
	var baselines, syncs, checks, syncCPU, allCPU samples
	var perLSP float64
	for range rounds {
		baselines = append(baselines, u.toFramer(b))
		r := u.startReplica(b)
		if prepare != nil {
			prepare(r)
		}
		stopProbe, saveProfile := r.probe(u.network), r.profile(1+u.lsps/100_000)
		idle := r.cpu()
		took, f := u.toReplica(r)
		syncs, syncCPU = append(syncs, took), append(syncCPU, r.cpu()-idle)
		checks.time(func() { r.awaitCalm() })
		allCPU = append(allCPU, r.cpu()-idle)
		stopProbe(b)
		f.check(b) // a change to any of these paths would be a strange message
		_, peak := r.resident()
		perLSP = max(perLSP, peak/float64(u.lsps))
		saveProfile()
		f.disconnect()
		r.Stop(os.Kill)
	}
	compare(b, syncs, baselines)
	b.ReportMetric(milliseconds(checks.median()), "ms/checking-paths")
	b.ReportMetric(float64(syncCPU.median())/float64(u.lsps), "CPU-ns/LSP")
	b.ReportMetric(float64(allCPU.median())/float64(u.lsps), "CPU-ns/checked-LSP")
	b.ReportMetric(perLSP, "peak-B/LSP")
}

// subscribeTwice subscribes to everything over gNMI, once to read it and once not to.
func subscribeTwice(r *replica) {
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
				for err := error(nil); err == nil; {
					_, err = stream.Recv()
				}
			})
		}
	}
}
