//go:build linux

package bench

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// BenchmarkSoak has intents and routers come and go for half an hour, on the embedded etcd. Each second 25
// intents with new names replace the oldest of 5,000, and one of every second router is away for five seconds.
func BenchmarkSoak(b *testing.B) {
	const standing, perSecond, away, spans = 5000, 25, 5, 6
	seconds, random := scaled(1800), rand.New(rand.NewPCG(13, 14))
	k := &backbone{network: sprint(b), leader: startReplica(b, "one", "")}
	k.fleet = newFleet(b, k.addrs)
	k.leader.ApplyResources(k.resource())
	k.connect(b, k.leader.PCEP)
	all := newDemands(k.network, standing+seconds*perSecond)
	k.demands = all[:standing]
	k.install()

	var levels [spans]level
	order := random.Perm(k.size() / 2)
	restless := func(second int) *router { return k.routers[2*order[second%len(order)]] }
	stopProbe, start := k.leader.probe(k.network), time.Now()
	for second := range seconds + away {
		time.Sleep(time.Until(start.Add(time.Duration(second) * time.Second)))
		if second >= away {
			restless(second-away).connect(b, k.leader.PCEP)
		}
		if second >= seconds {
			continue
		}
		restless(second).disconnect()
		k.replace(all[(second+1)*perSecond:][:standing], perSecond)
		if second%10 == 0 {
			levels[second*spans/seconds].raise(k.leader)
		}
	}
	k.awaitInstalled(k.leader)
	k.leader.awaitStatus("the deletes", func(s *regentv1.ControllerStatus) bool { return s.GetPendingDeletes() == 0 })
	stopProbe(b)
	k.checkPaths(b)
	if k.check(b); len(k.byName()) != standing {
		b.Errorf("routers have %d LSPs, want %d", len(k.byName()), standing)
	}

	b.Logf("the peaks of each sixth: %+v", levels)
	before, last := levels[spans-2], levels[spans-1]
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(last.liveMB/before.liveMB, "x-heap")
	b.ReportMetric(last.residentMB/before.residentMB, "x-resident")
	b.ReportMetric(last.goroutines/before.goroutines, "x-goroutines")
	b.ReportMetric(last.etcdMB/before.etcdMB, "x-etcd")
}

// replace deletes the first few demands, and applies the last few of those that follow.
func (k *backbone) replace(next []demand, few int) {
	var intents []*regentv1.Resource
	for i, d := range next[len(next)-few:] {
		k.leader.Delete(k.demands[i].id())
		intents = append(intents, k.intent(d))
	}
	k.leader.ApplyResources(intents...)
	k.demands = next
}

// A level is the most that a replica has been seen to hold.
type level struct{ liveMB, residentMB, goroutines, etcdMB float64 }

func (l *level) raise(r *replica) {
	_, err := get(r.pprofURL("heap?gc=1"))
	must(r.b, err)
	resident, _ := r.resident()
	l.liveMB, l.residentMB = max(l.liveMB, r.metric("go_memstats_heap_alloc_bytes")/1e6), max(l.residentMB, resident/1e6)
	l.goroutines = max(l.goroutines, r.metric("go_goroutines"))
	must(r.b, filepath.Walk(r.dataDir, func(_ string, file fs.FileInfo, err error) error {
		if err == nil && file.Name() == "db" {
			l.etcdMB = max(l.etcdMB, float64(file.Size())/1e6)
		}
		return nil // a file of etcd's log may have gone since it was listed
	}))
}

func (l level) String() string {
	return fmt.Sprintf("\n%.0f MB live, %.0f MB resident, %.0f goroutines, %.1f MB in etcd", l.liveMB, l.residentMB, l.goroutines, l.etcdMB)
}
