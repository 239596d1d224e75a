package pathspec

import (
	"fmt"
	"net/netip"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/ted"
)

// exclusion returns what an exclusion names in the topology, which may be nothing.
func (r *resolver) exclusion(path string, in *regentv1.Exclusion, request *pathcomp.Request) pathcomp.Exclusion {
	x := pathcomp.Exclusion{BestEffort: in.GetBestEffort()}
	var field string
	var missing error
	switch in.GetResource().(type) {
	case *regentv1.Exclusion_Node:
		field, x.Name = "node", "node "+in.GetNode()
		x.Nodes, missing = r.nodesIn(in.GetNode(), request)
	case *regentv1.Exclusion_Link:
		var id ted.LinkID
		field, x.Name = "link", "link"
		if id, missing = r.graph.FindLink(in.GetLink().GetFromNode(), in.GetLink().GetToNode(), in.GetLink().GetIndex()); missing == nil {
			x.Name, x.Links = "link "+r.graph.LinkName(id), r.graph.BothWays(id)
		} else if back, err := r.graph.FindLink(in.GetLink().GetToNode(), in.GetLink().GetFromNode(), in.GetLink().GetIndex()); err == nil {
			x.Name, x.Links, missing = "link "+r.graph.LinkName(back), []ted.LinkID{back}, nil
		} else if all := r.allBetween(in.GetLink()); len(all) > 0 {
			x.Name, x.Links, missing = fmt.Sprintf("links %s:%s", in.GetLink().GetFromNode(), in.GetLink().GetToNode()), all, nil
		}
	case *regentv1.Exclusion_Srlg:
		x.Name, x.SRLGs = fmt.Sprint("SRLG ", in.GetSrlg()), []uint32{in.GetSrlg()}
	case *regentv1.Exclusion_InterfaceAddress:
		field, x.Name = "interface_address", "interface "+in.GetInterfaceAddress()
		x.Links, missing = r.linksAt(in.GetInterfaceAddress())
	case *regentv1.Exclusion_SrlgsOfInterface:
		var links []ted.LinkID
		field, x.Name = "srlgs_of_interface", "SRLGs of "+in.GetSrlgsOfInterface()
		links, missing = r.linksAt(in.GetSrlgsOfInterface())
		for _, id := range links {
			x.SRLGs = append(x.SRLGs, r.graph.Link(id).For(request.Setup.Application()).SRLGs...)
		}
	}
	if r.strict {
		r.faults.Merge(path+"."+field, missing)
	}
	return x
}

// nodesIn returns the node with a name or address, or else those with an address in
// a prefix, other than the request's ends.
func (r *resolver) nodesIn(text string, request *pathcomp.Request) ([]ted.NodeID, error) {
	id, err := r.graph.Find(text)
	if err == nil {
		return []ted.NodeID{id}, nil
	}
	prefix, notPrefix := netip.ParsePrefix(text)
	if notPrefix != nil {
		return nil, err
	}
	nodes := r.graph.NodesIn(prefix)
	if len(nodes) == 0 {
		return nil, fmt.Errorf("no node has an address in %s", prefix)
	}
	return slices.DeleteFunc(nodes, func(n ted.NodeID) bool { return n == request.From || n == request.To }), nil
}

// linksAt returns both directions of the links that have an interface in a prefix.
func (r *resolver) linksAt(text string) ([]ted.LinkID, error) {
	prefix, _ := ParsePrefix(text)
	var links []ted.LinkID
	for id := range ted.LinkID(r.graph.NumLinks()) {
		if l := r.graph.Link(id); prefix.Contains(l.LocalAddr) || prefix.Contains(l.RemoteAddr) {
			links = append(links, r.graph.BothWays(id)...)
		}
	}
	if len(links) == 0 {
		return nil, fmt.Errorf("no link has an interface at %s", text)
	}
	slices.Sort(links)
	return slices.Compact(links), nil
}

// allBetween returns every link between the nodes of an ID without an index, which
// no link of a learned topology has.
func (r *resolver) allBetween(id *regentv1.LinkId) (links []ted.LinkID) {
	from, noFrom := r.graph.Find(id.GetFromNode())
	to, noTo := r.graph.Find(id.GetToNode())
	if id.GetIndex() == 0 && noFrom == nil && noTo == nil {
		for _, arc := range slices.Concat(r.graph.Between(from, to), r.graph.Between(to, from)) {
			links = append(links, arc.Link)
		}
	}
	return links
}

// ParsePrefix takes an address for the prefix that holds only it.
func ParsePrefix(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil && addr.Zone() == "" {
		return netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%q is neither an address nor a prefix", text)
	}
	return prefix, nil
}
