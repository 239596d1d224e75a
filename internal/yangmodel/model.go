// Package yangmodel is what gNMI serves: the module regent, which is derived from the API's
// resources, and the part of ietf-pcep (RFC 9826) that Regent has data for.
package yangmodel

import (
	gnmipb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/reflect/protoreflect"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/yangtree"
)

const (
	regentModule   = "regent"
	additionModule = "regent-pcep"
	pcepModule     = "ietf-pcep"
	statsModule    = "ietf-pcep-stats"

	revision     = "2026-12-21"
	organization = "The Regent authors"

	pcepRevision     = "2025-09-12"
	pcepOrganization = "IETF PCE (Path Computation Element) Working Group"
)

// Models lists the modules.
var Models = []*gnmipb.ModelData{
	{Name: regentModule, Organization: organization, Version: revision},
	{Name: additionModule, Organization: organization, Version: revision},
	{Name: pcepModule, Organization: pcepOrganization, Version: pcepRevision},
	{Name: statsModule, Organization: pcepOrganization, Version: pcepRevision},
}

var listForms = yangtree.ListForms{
	"regent.v1.Topology.nodes": {Key: "name"},
	"regent.v1.Topology.links": {Key: "id"},
	// The values of a writable leaf-list must differ, and these need not.
	"regent.v1.Link.unreserved_bandwidth_bps": {Entry: "priority"},
}

// The tables of the module regent.
var (
	Intents  = yangtree.Derive(new(regentv1.Intent), true, listForms)
	Policies = yangtree.Derive(new(regentv1.Policy), true, listForms)
	Peers    = yangtree.Derive(new(regentv1.Peer), true, listForms)
	BGPPeers = counting(yangtree.Derive(new(regentv1.BgpPeer), true, listForms),
		"status/update-count", "status/discarded-attribute-count", "status/discarded-nlri-count")
	Drains   = counting(yangtree.Derive(new(regentv1.Drain), true, listForms), "status/count-time")
	Replicas = yangtree.Derive(new(regentv1.Replica), false, listForms)
	Topology = yangtree.Derive(new(regentv1.Topology), false, listForms)
	Nodes    = Topology.At("nodes/node")
	Links    = Topology.At("links/link")
)

func counting(s *yangtree.Schema, counters ...string) *yangtree.Schema {
	for _, path := range counters {
		s.At(path).Counter = true
	}
	return s
}

var container = yangtree.NewContainer

// Root is the whole schema.
var Root = container("",
	container("regent",
		container("intents", Intents), container("policies", Policies), container("peers", Peers), container("bgp-peers", BGPPeers),
		Topology, container("link-overrides", Overrides), container("drains", Drains), container("replicas", Replicas),
	).In(regentModule),
	container("pcep", Entity).In(pcepModule),
)

const header = `// Code generated from api/proto by "make generate". DO NOT EDIT.

module ` + regentModule + ` {
  yang-version 1.1;
  namespace "urn:regent-pce:yang:regent";
  prefix regent;

  organization "` + organization + `";
  description
    "The resources of Regent, a stateful PCE. The descriptions are those
     of its gRPC API, where names have '_' for '-'.";

  revision ` + revision + `;

`

// Module returns the text of the module regent, with the API's comments as descriptions.
func Module(comment func(protoreflect.FullName) string) string {
	return header + Root.At("regent").Statements(comment) + "}\n"
}
