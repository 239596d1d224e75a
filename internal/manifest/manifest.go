// Package manifest turns the YAML that "pcectl apply" takes into API messages,
// and back. docs/files.md describes the format.
package manifest

import (
	"fmt"
	"slices"
	"strings"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest/source"
	"github.com/regent-pce/regent/internal/text"
)

const (
	intentPrefix  = "intents/"
	peerPrefix    = "peers/"
	policyPrefix  = "policies/"
	bgpPeerPrefix = "bgpPeers/"
	topologyName  = "topology"

	unsupported = "not supported by this version of Regent"
)

// A Document is one resource of a file.
type Document struct {
	Resource *regentv1.Resource
	File     string
	Line     int // where the resource starts

	value   *source.Value
	apiForm bool         // written as the API's own JSON
	links   []linkOrigin // for each link of a topology in YAML
}

// Parse reads and checks the resources of a file, which may have none. The error
// lists the file's faults, one to a line, as "file:line: cause".
func Parse(file string, data []byte) ([]Document, error) {
	p := &parser{Reader: &source.Reader{File: file}, claimed: map[claim]int{}}
	for v := range p.Documents(p.Decode(data)) {
		if v.Kind != source.List {
			p.document(v)
			continue
		}
		for _, item := range v.Items {
			p.document(item)
		}
	}
	if err := p.Err(); err != nil {
		return nil, err
	}
	return p.documents, nil
}

type parser struct {
	*source.Reader
	documents []Document
	claimed   map[claim]int // the line of the resource that has each claim
}

func (p *parser) document(v *source.Value) {
	switch {
	case v.Kind != source.Map:
		p.Fault(v, `expected a resource, which starts with a line such as "kind: Intent"`)
	case v.Get("kind") != nil:
		p.add(v, p.resource)
	case !p.apiDocument(v):
		p.Fault(v, "kind is missing: it is Intent, BgpPeer, Drain, Peer, Policy or Topology%s", misspeltKind(v))
	}
}

func misspeltKind(v *source.Value) string {
	for _, member := range v.Items {
		if hint := text.DidYouMean(member.Key, slices.Values([]string{"kind"})); hint != "" {
			return fmt.Sprintf(", and %q is no field%s", member.Key, hint)
		}
	}
	return ""
}

// add has read fill in the document at v. Only a document that could be read is
// checked, so that one mistake does not show as two.
func (p *parser) add(v *source.Value, read func(*Document)) {
	if p.Full() {
		return
	}
	d := Document{Resource: &regentv1.Resource{}, File: p.File, Line: v.Line, value: v}
	before := p.Faults()
	read(&d)
	if p.Faults() == before {
		p.check(d)
		p.documents = append(p.documents, d)
	}
}

func (p *parser) resource(d *Document) {
	switch source.Parse(p.Reader, d.value.Get("kind"), parseKind) {
	case "Intent":
		d.Resource.Kind = &regentv1.Resource_Intent{Intent: p.intent(d.value)}
	case "Peer":
		d.Resource.Kind = &regentv1.Resource_Peer{Peer: p.peer(d.value)}
	case "BgpPeer":
		d.Resource.Kind = &regentv1.Resource_BgpPeer{BgpPeer: p.bgpPeer(d.value)}
	case "Drain":
		d.Resource.Kind = &regentv1.Resource_Drain{Drain: p.drain(d.value)}
	case "Policy":
		d.Resource.Kind = &regentv1.Resource_Policy{Policy: p.policy(d.value)}
	case "Topology":
		var topology *regentv1.Topology
		topology, d.links = p.topology(d.value)
		d.Resource.Kind = &regentv1.Resource_Topology{Topology: topology}
	}
}

func parseKind(s string) (string, error) {
	kinds := []string{"Intent", "BgpPeer", "Drain", "Peer", "Policy", "Topology"}
	for _, kind := range kinds {
		if fold(s) == fold(kind) {
			return kind, nil
		}
	}
	return "", fmt.Errorf("unknown kind %q%s", s, suggest(s, kinds))
}

// fields reports whatever the Map v has besides the known fields.
// It returns false if v is absent or no Map.
func (p *parser) fields(v *source.Value, known []string) bool {
	for _, member := range p.Members(v) {
		switch {
		case slices.Contains(known, member.Key) || p.Full():
		case member.Kind == source.Null && text.DidYouMean(member.Key, slices.Values(known)) == "":
			p.Fault(member, `unknown field; within { } a comma ends a value unless it is quoted, and ":" needs a space after it`)
		default:
			p.Fault(member, "unknown field%s", suggest(member.Key, known))
		}
	}
	return v != nil && v.Kind == source.Map
}

// suggest names the choice that was probably meant, or else all of them.
func suggest(word string, choices []string) string {
	if hint := text.DidYouMean(word, slices.Values(choices)); hint != "" {
		return hint
	}
	return "; expected one of " + strings.Join(choices, ", ")
}
