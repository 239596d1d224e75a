package northbound_test

import (
	"fmt"
	"testing"

	"google.golang.org/grpc/codes"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	wire "github.com/regent-pce/regent/internal/ted/bgpls/bgplstest"
)

func overrideOf(from, to string) string {
	return fmt.Sprintf("/regent/link-overrides/link-override[from-node=%s][index=0][to-node=%s]", from, to)
}

func TestGNMIDrains(t *testing.T) {
	r := start(t)
	connect(t, r)
	g := gnmiOf(t, r.Client)
	const drain = "/regent/drains/drain[name=work]"
	g.set(create("x", 1))
	r.AwaitInstalled("x")
	s := g.subscribe(onChange, "/regent/drains").synced()

	g.set("update " + drain + `/spec {"node": "b"}`)
	s.await(drain+"/status/state", `"drained"`)
	g.has("/regent/topology/nodes/node[name=b]/drain", `"drains/work"`)
	equal(t, "path", fmt.Sprint(r.AwaitInstalled("x").GetHops()), "[a c d]")
	fails(t, errorOf(g.trySet("update "+drain+"/spec/one-way true")), codes.InvalidArgument, "only a link has a direction")

	g.set("delete " + drain)
	g.has("/regent/topology/nodes/node[name=b]/drain", "")
}

func TestGNMIOverridesLinks(t *testing.T) {
	r := start(t)
	connect(t, r)
	g := gnmiOf(t, r.Client)
	const link, keys = "/regent/topology/links/link[from-node=b][index=0][to-node=d]", `"from-node":"b","index":0,"to-node":"d"}`
	bd := overrideOf("b", "d")
	s := g.subscribe(onChange, "/").synced()

	g.set(create("x", 1), "update "+bd+"/drained true")
	equal(t, "path", fmt.Sprint(r.AwaitInstalled("x").GetHops()), "[a c d]")
	g.has(bd, `{"drained":true,`+keys)
	s.await(link+"/drained", "true")

	g.set("update " + bd + ` {"delay-ns": "7000000", "drained": false, "cleared": ["jitter-ns"]}`)
	g.has(bd, `{"cleared":["jitter-ns"],"delay-ns":7000000,`+keys)
	g.has(link+"/delay-ns", "7000000")
	g.has(link+"/jitter-ns", "")
	listed := must(r.ListLinkOverrides(t.Context(), new(regentv1.ListLinkOverridesRequest)))(t).GetLinkOverrides()
	equal(t, "gRPC's fields", fmt.Sprint(listed[0].GetFields()), "[delay jitter]")

	g.set("update " + bd + ` {"cleared": ["delay-ns", "jitter-ns"]}`)
	g.has(bd, `{"cleared":["delay-ns","jitter-ns"],`+keys)
	g.has(link+"/delay-ns", "")
	g.set("update "+bd+`/cleared ["delay-ns", "jitter-ns"]`, "update "+bd+"/delay-ns 7000000")
	g.has(bd, `{"cleared":["jitter-ns"],"delay-ns":7000000,`+keys)

	r.ChangeLink("a", "c", func(link *regentv1.Link) { link.Down = true })
	saved := g.get("type: CONFIG", "/")[""]
	etag := g.get("", "/regent/topology/etag")
	g.set("replace / " + saved)
	equal(t, "the etag after a replace with the same", fmt.Sprint(g.get("", "/regent/topology/etag")), fmt.Sprint(etag))

	for operation, because := range map[string]string{
		"update " + bd + "/min-delay-ns 8000000":                                        bd + ": min_delay: ",
		"update " + bd + ` {"te": 5, "cleared": ["te"]}`:                                "te is given, and is in cleared too",
		"update " + bd + "/loss-percent 200":                                            "loss_percent",
		"update " + bd + `/cleared ["colour"]`:                                          "not one of",
		"update " + overrideOf("a", "d") + "/down true":                                 overrideOf("a", "d") + ": ",
		"update " + overrideOf("a", "b") + "/adj-sid 24013":                             "24013",
		"update " + link + "/down true":                                                 "read-only",
		"update /regent/link-overrides/link-override[from-node=b][to-node=d]/down true": "its key index",
	} {
		fails(t, errorOf(g.trySet(create("y", 2), operation)), codes.InvalidArgument, because)
	}
	equal(t, "the configuration", g.get("type: CONFIG", "/")[""], saved)

	g.set("delete " + bd + "/delay-ns")
	g.has(link+"/delay-ns", "10000000")
	g.set("delete /regent/link-overrides/link-override[from-node=b]")
	g.has(bd, "")
	g.has(link+"/jitter-ns", "200000")
	g.set("delete /regent/link-overrides")
	g.has("/regent/link-overrides", "")
	catchesUp(g, s)
}

func TestGNMILearnsFromABGPPeer(t *testing.T) {
	r := startNamed(t, "one")
	g, speaker := gnmiOf(t, r.Client), wire.Listen(t)
	const peer = "/regent/bgp-peers/bgp-peer[name=rr]"
	s, spec := g.subscribe(onChange, "/").synced(), speaker.Spec()
	fails(t, errorOf(g.trySet("update "+peer+`/spec {"address": "rr", "local-asn": 1}`)), codes.InvalidArgument, peer+" spec.address")
	g.set(fmt.Sprintf(`update %s/spec {"address": %q, "port": %d, "local-asn": %d, "router-id": %q}`,
		peer, spec.GetAddress(), spec.GetPort(), spec.GetLocalAsn(), spec.GetRouterId()))

	const isis, nodeName = wire.Protocol(2), 1026 // RFC 9552 sections 5.2 and 5.3.1.3
	p, q := wire.System(1), wire.System(2)
	speaker.Accept(wire.Announce(isis.Node(p), wire.TLV(nodeName, []byte("p"))), wire.Announce(isis.Node(q), wire.TLV(nodeName, []byte("q"))),
		wire.Announce(isis.Link(p, q), wire.Metric(10)), wire.Announce(isis.Link(q, p), wire.Metric(10)), wire.EndOfRIB())
	s.await(peer+"/status/state", `"synced"`)
	s.await("/regent/topology/link-count", "2")
	g.has("/regent/topology/learned/bgp-peers", `["rr"]`)

	var override string
	for path := range g.get("", "/regent/topology/links/link[from-node=p]") {
		override = "/regent/link-overrides/link-override" + path[len("/regent/topology/links/link"):]
	}
	g.set("update " + override + ` {"te": 5, "srlgs": [7]}`)
	speaker.Send(wire.Withdraw(isis.Link(p, q)))
	s.await(override+"/inactive-reason", `"the link is not in the topology"`)
	g.set("delete " + override + "/te")
	s.await(override+"/te", "")
	g.has(override+"/srlgs", "[7]")

	g.set("delete " + peer)
	s.await("/regent/topology/link-count", "")
	catchesUp(g, s)
}
