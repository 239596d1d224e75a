package manifest

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseRefuses(t *testing.T) {
	const (
		intent   = "kind: Intent\nname: x\nheadend: a\nendpoint: d\n"
		peer     = "kind: Peer\nname: x\nprefix: 192.0.2.0/24\n"
		topology = "kind: Topology\nnodes:\n  - {name: London, srgb: 16000-23999}\n  - {name: Paris, srgb: 16000-23999}\nlinks:\n  - {from: London, to: Paris}\n"
	)
	const policy = "kind: Policy\nname: x\nassociation: {id: 1, source: 192.0.2.1}\n"
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 9 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 10))
	}

	// Each line of want starts one line of the error, after "f.yaml:".
	for _, c := range []struct{ content, want string }{
		{intent + "colour: 1", `5: colour: unknown field; did you mean "color"?`},
		{intent + "bounds:\n  dealy: 5ms", `6: bounds.dealy: unknown field; did you mean "delay"?`},
		{intent + "bounds: {latency: 5ms}", `5: bounds.latency: unknown field; expected one of delay, minDelay,`},
		{intent + "bounds: {loss: 0,5%}", `5: bounds.5%: unknown field; within { } a comma ends a value`},
		{intent + "optimize: [te, dely]", `5: optimize[1]: unknown value "dely"; did you mean "delay"?`},
		{"kind: Intnet", `1: kind: unknown kind "Intnet"; did you mean "Intent"?`},
		{"Kind: Intent", `1: kind is missing: it is Intent, BgpPeer, Drain, Peer, Policy or Topology, and "Kind" is no field; did you mean "kind"?`},
		{"just words", `1: expected a resource`},
		{intent + "\"\\e[2J\": 1", `5: \x1b[2J: unknown field`},

		{peer + "drafts: [x]", `4: drafts[0]: unknown value "x"; expected one of service-aware-00, sid-algo-05`},

		{"kind: Policy\nname: x\nrules: []", `1: association: value is required`},
		{policy + "rules:\n- when: lsp.color > 1\n- when: lsp.colour > 1", `6: rules[1].when: column 4: undeclared reference to 'lsp.colour'`},
		{policy + "rules: [{deny: false}]", `4: rules[0].deny: "false" is no reason`},
		{policy + "rules: [{headend: a}]", `4: rules[0].headend: unknown field`},
		{policy + "parameters:\n- {name: n, type: uint8, max: 256}", `5: parameters[0].max: "256" is not a whole number from 0 to 255`},
		{policy + "relax: [jiter]", `4: relax[0]: unknown value "jiter"; did you mean "jitter"?`},
		{intent + "protection: {type: 1+2, disjoint: nod}", "5: protection.type: unknown value\n5: protection.disjoint: unknown value"},
		{intent + "bindingSid: 3", `5: bindingSid: `},

		{intent + "color: 010", `5: color: 010 has a leading zero`},
		{intent + "color: 1e3", `5: color: "1e3" is not a whole number`},
		{intent + "color: -1", `5: color: -1 must not be negative`},
		{intent + "color: 4294967296", `5: color: 4294967296 is too large`},
		{intent + "color: [1]", `5: color: expected a single value`},
		{intent + "bounds: 5ms", `5: bounds: expected fields`},
		{intent + "bounds:\n  delay:\n", `6: bounds.delay: has no value`},
		{intent + "bounds: {delay: 5}\nbandwidth: 1GB/s", "5: bounds.delay: \"5\" needs a unit\n6: bandwidth: \"1GB/s\" might mean bytes"},
		{intent + "explicit: [{node: b, label: 16}]", `5: explicit[0]: a hop has one of node, label and sid`},
		{intent + "explicit: [{node: b, loose: maybe}]", `5: explicit[0].loose: "maybe" is neither true nor false`},

		{intent + "algorithm: {strict: true}", `5: algorithm: id is missing`},
		{intent + "algorithm: {idd: 1}", `5: algorithm.idd: unknown field; did you mean "id"?`},
		{intent + "algorithm:\n  strict: true\n  id: 256", `7: algorithm.id: must be less than or equal to 255`},
		{intent + "optimize: user7", `5: optimize: "user7" is not a user-defined metric`},
		{intent + "bounds: {userMetrics: {7: 1}}", `5: bounds.userMetrics.7: must be greater than or equal to 128`},
		{intent + "objectiveFunction: min-los", `5: objectiveFunction: unknown value "min-los"; did you mean "min-loss"?`},
		{intent + "maxUtilization: {link: 80}", `5: maxUtilization.link: "80" needs a unit`},
		{intent + "exclude: [{node: b, srlg: 1}]", `5: exclude[0]: an exclusion has one of node, link,`},
		{intent + "exclude: [{link: a-b}]", `5: exclude[0].link: "a-b" is not a link`},
		{intent + "explicit: [{sid: 10.0.0.1}]", `5: explicit[0].sid: must be a valid IPv6`},
		{topology + "  - {from: Paris, to: London, reverseEndXSids: [{address: 'fc00::1'}]}", `7: links[1].reverseEndXSids[0].address: fc00::1 is in no locator of "London"`},
		{topology + "  - {from: Paris, to: London, reverseAdjSids: [{label: 3}]}", `7: links[1].reverseAdjSids[0].label: must be a label`},
		{topology + "  - {from: Paris, to: London, unreservedBandwidth: [0]}", `7: links[1].unreservedBandwidth: must have a value for each`},
		{topology + "flexAlgos:\n  - {algorithm: 128, advertiser: Pari}", `8: flexAlgos[0].advertiser: no node "Pari" in the topology; did you mean`},
		{topology + "  - {from: Paris, to: London, endXSids: [{address: 'fc00::1', structure: 32/16}]}", `7: links[1].endXSids[0].structure: "32/16" is not the bits`},

		{"kind: Intent\nname: x", `1: headend: value is required`},
		{"kind: Intent\nheadend: a", `1: name: value is required`},
		{"kind: Intent\nheadend: a\nname: a b", `3: name: "a b" must be up to 56 letters`},
		{intent + "bounds:\n  hops: 0", `6: bounds.hops: must be greater than or equal to 1`},
		{intent + "explicit:\n  - b\n  - {label: 3}", `7: explicit[1].label: must be greater than or equal to 16`},
		{intent + "labels:\n  ok: a\n  a.b c: d", `7: labels.a.b c: does not match`},
		{"kind: Peer\nname: x\nprefix: 192.0.2.0/33", `3: prefix: "192.0.2.0/33" is neither an address nor a prefix`},

		{intent + "headend: b", `5: "headend" is given twice, first on line 3`},
		{"kind: Intent\nkind: Intent", `2: "kind" is given twice, first on line 1; put a line of "---"`},
		{intent + "---\n" + intent, `7: name: the intent is already defined on line 1`},
		{intent + "---\n" + strings.Replace(intent, "x", "y", 1), `6: color: the same headend, endpoint and colour as the intent on line 1`},
		{peer + "---\n" + peer, `6: name: the peer is already defined on line 1`},
		{peer + "---\n" + strings.Replace(peer, "name: x", "name: y", 1), `7: prefix: the same prefix as the peer on line 1`},
		{topology + "---\n" + topology, `8: there is only one topology, and it is already defined on line 1`},

		{topology + "  - {from: Paris, to: Lodnon}", `7: links[1].to: no node "Lodnon" in the topology; did you mean "London"?`},
		{topology + "  - {from: Paris}", `7: links[1]: to is missing`},
		{topology + "  - from: Paris\n    to: London\n    reverseAdjSid: 16001", `9: links[1].reverseAdjSid: 16001 is inside the SRGB of "London"`},
		{topology + "  - {from: Paris, to: London, igp: 0}", `7: links[1].igp: must be at least 1`},
		{topology + "  - {from: Paris, to: London, oneWay: true, reverseAdjSid: 99}", `7: links[1].reverseAdjSid: a oneWay link has no reverse`},
		{topology + strings.Repeat("  - {from: Paris, to: London, oneWay: true, index: 5}\n", 2), `8: links[2]: links[1] is already`},
		{"kind: Topology\nnodes:\n  - {name: a, srgb: 16000}", `3: nodes[0].srgb: "16000" is not a range of labels`},
		{"kind: Topology\nnodes:\n  - {name: a, srgb: 200-100}", `3: nodes[0].srgb: 200-100 ends before it starts`},
		{"kind: Topology\nnodes:\n  - {name: a, position: [1, 2, 3]}", `3: nodes[0].position: expected [longitude, latitude]`},
		{"kind: Topology\nnodes:\n  - {name: a, position: [1, 200]}", `3: nodes[0].position[1]: must be from -90 to 90`},
		{"kind: Topology\nnodes:\n  - {name: a, prefixSids: {7: 1}}", `3: nodes[0].prefixSids.7: the algorithm must be`},

		{intent + "bounds:\n\tdelay: 5ms", `6: a tab indents this line`},
		{intent + "\tcolor: 1\noptimize: te", `5: a tab indents this line`},
		{"kind:\u00a0Intent\nname: x", `2: not valid YAML: mapping values are not allowed in this context; this line or the one before has a no-break space`},
		{"```yaml\n" + intent, "1: not valid YAML: found character that cannot start any token, in \"```yaml\""},
		{intent + "color: 1.000", `5: color: "1.000" is not a whole number`},
		{"kind: Intent: x", `1: not valid YAML: mapping values are not allowed`},
		{intent + "---\n" + intent + "bounds:\n    delay: 5ms\n  loss: 1%\ncolor: 1", `12: not valid YAML: did not find expected key`},
		{intent + "bounds: {delay: 5ms\ncolor: 1\n", `5: not valid YAML: did not find expected ',' or '}'`},
		{intent + "bounds: *nothing\ncolor: 1", `5: not valid YAML: unknown anchor`},
		{intent + "color: \x07\n#\n", `5: not valid YAML: control characters`},
		{intent + "# Z\xfcrich", `5: byte 0xfc is not UTF-8; save the file as UTF-8`},
		{intent + "color: !env COLOR", `5: the tag "!env" is not supported`},
		{intent + "<<: 5", `5: << takes an alias of fields`},
		{intent + "labels: &a {b: *a}", `5: aliases expand too far`},
		{bomb, `2: aliases expand too far`},

		{"{\"name\": \"intents/x\",\n\"spec\": {\"headend\": \"a\",\n\"colr\": 1}}", `3: spec.colr: unknown field; did you mean "color"?`},
		{"{\"intents\": [\n{\"name\": \"intents/x\",\n\"spec\": {}}]}", `3: intents[0].spec.headend: value is required`},
		{`{"name": "intents/x", "spec": {"headend": "a", "bounds": {"delay": "5"}}}`, `1: spec.bounds.delay: "5" is not a duration`},
		{`{"name": "intents/x", "spec": {"headend": "a", "explicitHops": [{"node": "b", "label": 16}]}}`, `1: spec.explicitHops[0].label: clashes`},
		{`{"name": "topology", "nodeCount": 4}`, `1: nodeCount: this is the basic view`},
	} {
		documents, err := Parse("f.yaml", []byte(c.content))
		if err == nil || documents != nil {
			t.Errorf("accepted\n%s", c.content)
			continue
		}
		got, want := strings.Split(err.Error(), "\n"), strings.Split(c.want, "\n")
		for i := range got {
			if len(got) != len(want) || !strings.HasPrefix(got[i], "f.yaml:"+want[i]) {
				t.Errorf("got  %v\nwant f.yaml:%s\nfor\n%s", err, c.want, c.content)
				break
			}
		}
	}
}

func TestFaultsAreBounded(t *testing.T) {
	_, err := Parse("f.yaml", []byte(strings.Repeat("kind: "+strings.Repeat("x", 1000)+"\n---\n", 500)))
	lines := strings.Split(fmt.Sprint(err), "\n")
	if len(lines) != 21 || lines[20] != "f.yaml: stopped after 20 faults" || len(lines[0]) > 500 {
		t.Errorf("got %d lines:\n%v", len(lines), err)
	}
}

func TestExplain(t *testing.T) {
	documents := mustParse(t, everyField+`---
{"name": "intents/x", "spec": {"headend": "a",
  "explicit_hops": [{"node": "b"},
    {"node": "c", "linkIndex": 1}]}}`)
	for _, c := range []struct {
		document    int
		field, want string
	}{
		{0, "", "1: bad"},
		{0, "name", "2: name: bad"},
		{0, "spec", "1: bad"},
		{0, "spec.headend", "4: headend: bad"},
		{0, `labels["tier"]`, "3: labels.tier: bad"},
		{0, "spec.objectives[1].metric", "8: optimize[1]: bad"},
		{0, "spec.bounds.loss_percent", "9: bounds.loss: bad"},
		{0, "spec.affinities.include_all[1]", "11: affinities.includeAll[1]: bad"},
		{0, "spec.explicit_hops[0].node", "12: explicit[0]: bad"},
		{0, "spec.explicit_hops[1].node", "12: explicit[1].node: bad"},
		{0, "spec.explicit_hops[1].link_index", "12: explicit[1].link: bad"},
		{0, "spec.explicit_hops[9].node", "12: explicit[9].node: bad"},
		{0, "new_field.\x1b", `1: newField.\x1b: bad`},
		{1, "spec.prefix", "17: prefix: bad"},
		{2, "display_name", "23: name: bad"},
		{2, "nodes[1].srgb[0].first", "27: nodes[1].srgb: bad"},
		{2, "links[0].id.to_node", "29: links[0].to: bad"},
		{2, "links[1].id.to_node", "29: links[0].from: bad"},
		{2, "links[1].local_address", "29: links[0].toAddress: bad"},
		{2, "links[1].affinities[0]", "29: links[0].affinities[0]: bad"},
		{2, "links[2].adj_sid", "30: links[1].adjSid: bad"},
		{2, "flex_algos[0].metric_type", "32: flexAlgos[0].metric: bad"},
		{3, "spec.explicit_hops[1].link_index", "36: spec.explicit_hops[1].linkIndex: bad"},
	} {
		if got := documents[c.document].Explain(c.field, "bad"); got != "f.yaml:"+c.want {
			t.Errorf("Explain(%q) = %q, want f.yaml:%s", c.field, got, c.want)
		}
	}
	if got, want := (Document{File: "g", Line: 7}).Explain("spec.color", "bad"), "g:7: color: bad"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
