package prediction_test

import (
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// A change is a scenario, and how to make it happen and end.
type change struct {
	scenario    *regentv1.Scenario
	happen, end func()
}

func (l *lab) link() *regentv1.Link {
	return l.topology.GetLinks()[l.random.IntN(len(l.topology.GetLinks()))]
}

func (l *lab) linksThat(match func(*regentv1.Link) bool) []*regentv1.Link {
	return slices.DeleteFunc(slices.Clone(l.topology.GetLinks()), func(link *regentv1.Link) bool { return !match(link) })
}

// joins reports whether two are the same link, in either direction.
func joins(a, b *regentv1.Link) bool {
	x, y := a.GetId(), b.GetId()
	return x.GetIndex() == y.GetIndex() && (a == b || (x.GetFromNode() == y.GetToNode() && x.GetToNode() == y.GetFromNode()))
}

// failure picks a link, a node or a shared risk link group, and works out by itself what goes down.
func (l *lab) failure() change {
	picked := l.link()
	switch l.random.IntN(4) {
	case 0:
		node := picked.GetId().GetFromNode()
		return l.outage(&regentv1.Scenario{FailedNodes: []string{node}}, func(link *regentv1.Link) bool {
			return link.GetId().GetFromNode() == node || link.GetId().GetToNode() == node
		})
	case 1:
		for len(picked.GetSrlgs()) == 0 {
			picked = l.link()
		}
		return l.outage(&regentv1.Scenario{FailedSrlgs: picked.GetSrlgs()}, func(link *regentv1.Link) bool {
			return slices.ContainsFunc(l.topology.GetLinks(), func(other *regentv1.Link) bool {
				return joins(link, other) && slices.Equal(other.GetSrlgs(), picked.GetSrlgs())
			})
		})
	}
	return l.outage(&regentv1.Scenario{FailedLinks: []*regentv1.LinkId{picked.GetId()}}, func(link *regentv1.Link) bool { return joins(link, picked) })
}

func (l *lab) outage(scenario *regentv1.Scenario, hits func(*regentv1.Link) bool) change {
	links, lost := l.linksThat(hits), scenario.GetFailedNodes()
	return change{scenario, func() {
		for _, node := range lost {
			l.network.Router(node).Disconnect()
		}
		l.awaitSessions(len(l.network.Routers()) - len(lost))
		l.setLinks(links, "down", func(link *regentv1.Link) { link.Down = true })
	}, func() {
		for _, node := range lost {
			l.network.Router(node).Reconnect()
		}
		l.awaitSessions(len(l.network.Routers()))
		l.setLinks(links, "down", func(link *regentv1.Link) { link.Down = false })
	}}
}

// newMetric makes a link much dearer or much cheaper to the IGP.
func (l *lab) newMetric() change {
	picked := l.link()
	links, was := l.linksThat(func(link *regentv1.Link) bool { return joins(link, picked) }), picked.GetIgp()
	igp, scenario := pick(l.random.IntN(2) == 0, was*5, max(1, was/5)), new(regentv1.Scenario)
	for _, link := range links {
		scenario.LinkChanges = append(scenario.LinkChanges, &regentv1.LinkChange{Link: &regentv1.Link{Id: link.GetId(), Igp: &igp}})
	}
	return change{
		scenario,
		func() { l.setLinks(links, "igp", func(link *regentv1.Link) { link.Igp = &igp }) },
		func() { l.setLinks(links, "igp", func(link *regentv1.Link) { link.Igp = &was }) },
	}
}

func (l *lab) drain() change {
	drain := &regentv1.Drain{Name: "drains/work", Spec: &regentv1.DrainSpec{Node: l.link().GetId().GetFromNode(), MovesPerSecond: 200}}
	return change{&regentv1.Scenario{DrainedNodes: []string{drain.GetSpec().GetNode()}}, func() {
		l.told = time.Now()
		l.ApplyResources(&regentv1.Resource{Kind: &regentv1.Resource_Drain{Drain: drain}})
	}, func() {
		_, err := regentv1.NewDrainServiceClient(l.Conn).DeleteDrain(l.t.Context(), &regentv1.DeleteDrainRequest{Name: drain.GetName()})
		l.must(err)
	}}
}

// edit deletes one intent, and gives three others a new objective, a new endpoint and protection.
func (l *lab) edit() change {
	list, err := l.ListIntents(l.t.Context(), &regentv1.ListIntentsRequest{Filter: `name = "intents/plain-*"`})
	l.must(err)
	var originals, edited []*regentv1.Intent
	for _, i := range l.random.Perm(len(list.GetIntents()))[:4] {
		intent := &regentv1.Intent{Name: list.GetIntents()[i].GetName(), Spec: list.GetIntents()[i].GetSpec()}
		originals, edited = append(originals, intent), append(edited, proto.CloneOf(intent))
	}
	deleted, edited := edited[0].GetName(), edited[1:]
	edited[0].Spec.Objectives = []*regentv1.Objective{{Metric: regentv1.Metric_METRIC_DELAY}}
	edited[1].Spec.Protection = new(regentv1.Protection)
	for spec, was := edited[2].GetSpec(), edited[2].GetSpec().GetEndpoint(); spec.GetEndpoint() == was || spec.GetEndpoint() == spec.GetHeadend(); {
		spec.Endpoint = l.node()
	}
	return change{&regentv1.Scenario{Intents: edited, DeletedIntents: []string{deleted}}, func() {
		l.told = time.Now()
		l.Delete(strings.TrimPrefix(deleted, "intents/"))
		l.put(edited)
	}, func() { l.put(originals) }}
}

func (l *lab) put(intents []*regentv1.Intent) {
	l.t.Helper()
	var resources []*regentv1.Resource
	for _, intent := range intents {
		resources = append(resources, &regentv1.Resource{Kind: &regentv1.Resource_Intent{Intent: intent}})
	}
	l.ApplyResources(resources...)
}

// setLinks changes the network, and tells the controller once that has dealt with what routers say, as a slow IGP feed would.
func (l *lab) setLinks(links []*regentv1.Link, field string, set func(*regentv1.Link)) {
	l.t.Helper()
	for _, link := range links {
		set(link)
	}
	l.must(l.network.SetTopology(l.topology))
	l.awaitHeard()
	l.awaitCaughtUp()
	l.told = time.Now()
	_, err := l.UpdateLinks(l.t.Context(), &regentv1.UpdateLinksRequest{Links: links, UpdateMask: &fieldmaskpb.FieldMask{Paths: []string{field}}})
	l.must(err)
}
