package cli

import (
	"context"
	"fmt"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

var nodes = &kindOf[*regentv1.Node]{
	noun:    noun{"node", "nodes"},
	id:      (*regentv1.Node).GetName,
	aliases: func(n *regentv1.Node) []string { return append([]string{n.GetRouterId()}, n.GetAddresses()...) },
	unique:  true,

	list: func(ctx context.Context, c *client, q query) ([]*regentv1.Node, error) {
		return allPages((*regentv1.ListNodesResponse).GetNodes, func(token string) (*regentv1.ListNodesResponse, error) {
			return c.ListNodes(ctx, &regentv1.ListNodesRequest{PageSize: pageSize, PageToken: token, Filter: q.filter})
		})
	},
	watch: partWatcher((*regentv1.Topology).GetNodes),

	columns: []column[*regentv1.Node]{
		{title: "NAME", value: (*regentv1.Node).GetName},
		{title: "ROUTER-ID", value: (*regentv1.Node).GetRouterId},
		{title: "SRGB", value: func(n *regentv1.Node) string { return labelRanges(n.GetSrgb()) }},
		{title: "PREFIX-SIDS", value: func(n *regentv1.Node) string { return pairs(n.GetPrefixSids()) }},
		{title: "MSD", value: func(n *regentv1.Node) string { return optional(n.Msd, number) }},
		{title: "SRLB", wide: true, value: func(n *regentv1.Node) string { return labelRanges(n.GetSrlb()) }},
		{title: "LOCATORS", wide: true, value: func(n *regentv1.Node) string {
			return commas(mapSlice(n.GetSrv6().GetLocators(), (*regentv1.Srv6Locator).GetPrefix))
		}},
		{title: "ADDRESSES", wide: true, value: func(n *regentv1.Node) string { return commas(n.GetAddresses()) }},
	},
	details: func(s *sheet, n *regentv1.Node) {
		s.field("Name", n.GetName())
		s.field("Drain", strings.TrimPrefix(n.GetDrain(), drainPrefix))
		s.field("Router ID", n.GetRouterId())
		s.field("System ID", n.GetSystemId())
		s.field("Domains", commas(n.GetDomains()))
		s.field("Addresses", commas(n.GetAddresses()))
		s.field("SRGB", labelRanges(n.GetSrgb()))
		s.field("SRLB", labelRanges(n.GetSrlb()))
		s.field("Prefix SIDs", unlessZero(pairs(n.GetPrefixSids()), func(sids string) string { return sids + aside("algorithm=index") }))
		s.field("Also in algorithms", commas(mapSlice(n.GetAlgorithms(), number)))
		s.field("MSD", optional(n.Msd, number))
		if p := n.GetPosition(); p != nil {
			s.field("Position", fmt.Sprintf("longitude %g, latitude %g", p.GetLongitude(), p.GetLatitude()))
		}
		s.sparseTable("Anycast SIDs", []string{"INDEX", "ALGORITHM", "ADDRESS"}, mapSlice(n.GetAnycastSids(), func(sid *regentv1.AnycastSid) []string {
			return []string{number(sid.GetIndex()), number(sid.GetAlgorithm()), sid.GetAddress()}
		}))
		describeAnnouncements(s, n)
		s.section("SRv6", func(s *sheet) { describeSRv6(s, n.GetSrv6()) })
	},
	algorithms: describeNodeAlgorithms,
	asList: func(items []*regentv1.Node, stale bool) proto.Message {
		return &regentv1.ListNodesResponse{Nodes: items, Stale: stale}
	},
}

func describeSRv6(s *sheet, node *regentv1.Srv6Node) {
	if msd := node.GetMsd(); msd != nil {
		s.field("Segments left", optional(msd.MaxSegmentsLeft, number))
		s.field("End pop", optional(msd.MaxEndPop, number))
		s.field("H.Encaps", optional(msd.MaxHEncaps, number))
		s.field("End D", optional(msd.MaxEndD, number))
	}
	s.sparseTable("Locators", []string{"PREFIX", "ALGORITHM", "END-SIDS"}, mapSlice(node.GetLocators(), func(l *regentv1.Srv6Locator) []string {
		return []string{l.GetPrefix(), number(l.GetAlgorithm()), commas(mapSlice(l.GetEndSids(), (*regentv1.Srv6Sid).GetAddress))}
	}))
}

func labelRanges(ranges []*regentv1.LabelRange) string {
	return commas(mapSlice(ranges, func(r *regentv1.LabelRange) string { return fmt.Sprintf("%d-%d", r.GetFirst(), r.GetLast()) }))
}
