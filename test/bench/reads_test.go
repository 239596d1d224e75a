//go:build linux

package bench

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/pkg/pcep"
)

// BenchmarkReads compares a replica that has a million LSPs with one that has 10,000, turn by turn.
func BenchmarkReads(b *testing.B) {
	const each, rounds = 200, 500
	n, random := generate(5000, 30_000), rand.New(rand.NewPCG(5, 6))
	routers := [2]int{scaled(5000), scaled(50)}
	var replicas [2]*replica
	var fleets [2]*fleet
	for i := range replicas {
		u := newBurst(n, routers[i], each, false)
		replicas[i] = u.startReplica(b)
		_, fleets[i] = u.toReplica(replicas[i])
		replicas[i].awaitCalm()
	}
	var tokens [2]string
	for _, read := range []struct {
		name string
		do   func(b *testing.B, i int)
	}{
		{"page", func(b *testing.B, i int) {
			page, err := replicas[i].ListLsps(b.Context(), &regentv1.ListLspsRequest{PageToken: tokens[i]})
			if tokens[i] = page.GetNextPageToken(); len(page.GetLsps()) != 100 {
				b.Fatalf("got %d LSPs and %v", len(page.GetLsps()), err)
			}
		}},
		{"lookup", func(b *testing.B, i int) {
			name := fmt.Sprintf("routers/%s/lsps/%s", n.addrs[random.IntN(routers[i])], lspName(random.IntN(each)))
			if found, err := replicas[i].GetLsp(b.Context(), &regentv1.GetLspRequest{Name: name}); found.GetName() != name {
				b.Fatalf("got %v and %v", found, err)
			}
		}},
		{"status", func(b *testing.B, i int) {
			var status regentv1.ControllerStatus
			if err := getJSON("http://"+replicas[i].HTTP+"/v1/status", &status); int(status.GetLsps()) != routers[i]*each {
				b.Fatalf("got %v and %v", &status, err)
			}
		}},
	} {
		b.Run(read.name, func(b *testing.B) {
			var times [2]samples
			stopProbe := replicas[0].probe(n)
			for turn := range 2 * rounds {
				times[turn%2].time(func() { read.do(b, turn%2) })
			}
			stopProbe(b)
			fleets[0].check(b)
			compare(b, times[0], times[1])
		})
	}
}

func getJSON(url string, into proto.Message) error {
	body, err := get(url)
	if err != nil {
		return err
	}
	return protojson.Unmarshal(body, into)
}

// BenchmarkRequest compares a router's path request with an echo of the same bytes, turn by turn.
func BenchmarkRequest(b *testing.B) {
	n := sprint(b)
	r := startReplica(b, "one", "")
	r.ApplyResources(n.resource())
	echo, _ := startServer(b, echoingFramer)
	toEcho, toReplica := dial(b, n.addrs[0], echo), dial(b, n.addrs[0], r.PCEP)
	_, err := toReplica.Write(endOfSync)
	must(b, err)
	demands, others := newDemands(n, scaled(20_000)), newFleet(b, n.addrs[1:])
	others.connect(b, r.PCEP)

	for _, kind := range []string{"shortest", "delay-bounded"} {
		b.Run(kind, func(b *testing.B) {
			defer r.profileAs(b.Name(), 2)()
			var work, baseline samples
			stopProbe := r.probe(n)
			for i, d := range demands {
				if kind == "shortest" {
					d.bound = 0
				}
				request := pathRequest(1+i, n.addrs[d.from], n.addrs[d.to], d.bound)
				var reply []byte
				baseline.time(func() { _, err = toEcho.exchange(request, pcep.TypePCReq) })
				must(b, err)
				work.time(func() { reply, err = toReplica.exchange(request, pcep.TypePCRep) })
				must(b, err)
				if delay := n.follow(d.from, d.to, answerOf(reply), nil); delay == unreachable || (d.bound > 0 && delay > d.bound) {
					b.Fatalf("%+v got %v", d, answerOf(reply))
				}
			}
			stopProbe(b)
			others.check(b)
			compare(b, work, baseline)
		})
	}
}
