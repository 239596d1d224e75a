package manifest

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest/source"
)

// apiDocument reads v if it is the API's own JSON for a resource or a list of them.
//
// protojson would stop at the first fault and keep its line to itself, so the
// message is filled in from the values by reflection.
func (p *parser) apiDocument(v *source.Value) bool {
	var name string
	if member := v.Get("name"); member != nil {
		name = member.Text
	}
	switch {
	case strings.HasPrefix(name, intentPrefix) && v.Get("spec") != nil:
		p.apiResource(v, "intent")
	case strings.HasPrefix(name, peerPrefix) && v.Get("spec") != nil:
		p.apiResource(v, "peer")
	case strings.HasPrefix(name, policyPrefix) && v.Get("spec") != nil:
		p.apiResource(v, "policy")
	case strings.HasPrefix(name, bgpPeerPrefix) && v.Get("spec") != nil:
		p.apiResource(v, "bgp_peer")
	case strings.HasPrefix(name, drainPrefix) && v.Get("spec") != nil:
		p.apiResource(v, "drain")
	case name == topologyName:
		p.apiResource(v, "topology")
	case v.Get("intents") != nil, v.Get("peers") != nil, v.Get("bgpPeers") != nil, v.Get("drains") != nil,
		v.Get("policies") != nil && name == "", len(v.Items) == 0, len(v.Items) == 1 && v.Get("stale") != nil:
		p.fields(v, []string{"intents", "peers", "bgpPeers", "drains", "policies", "nextPageToken", "next_page_token", "stale"})
		for _, item := range p.List(v.Get("peers")) {
			p.apiResource(item, "peer")
		}
		for _, item := range p.List(v.Get("bgpPeers")) {
			p.apiResource(item, "bgp_peer")
		}
		for _, item := range p.List(v.Get("drains")) {
			p.apiResource(item, "drain")
		}
		for _, item := range p.List(v.Get("policies")) {
			p.apiResource(item, "policy")
		}
		for _, item := range p.List(v.Get("intents")) {
			p.apiResource(item, "intent")
		}
	default:
		return false
	}
	return true
}

func (p *parser) apiResource(v *source.Value, kind protoreflect.Name) {
	p.add(v, func(d *Document) {
		d.apiForm = true
		resource := d.Resource.ProtoReflect()
		p.apiMessage(v, resource.Mutable(resource.Descriptor().Fields().ByName(kind)).Message())
		p.refuseBasicView(v, d.Resource.GetTopology())
	})
}

// refuseBasicView keeps a topology that was read without its nodes from erasing them.
func (p *parser) refuseBasicView(v *source.Value, t *regentv1.Topology) {
	for _, count := range []*source.Value{v.Get("nodeCount"), v.Get("node_count")} {
		if t != nil && len(t.GetNodes()) == 0 && p.Int32(count) > 0 {
			p.Fault(count, "this is the basic view of a topology, which leaves out its nodes and links")
		}
	}
}

func (p *parser) apiMessage(v *source.Value, m protoreflect.Message) {
	fields := m.Descriptor().Fields()
	for _, member := range p.Members(v) {
		field := fields.ByJSONName(member.Key)
		if field == nil {
			field = fields.ByTextName(member.Key)
		}
		switch {
		case field == nil:
			names := make([]string, fields.Len())
			for i := range names {
				names[i] = fields.Get(i).JSONName()
			}
			p.Fault(member, "unknown field%s", suggest(member.Key, names))
		case member.Kind == source.Null || setByServer(field):
		case m.Has(field) || (field.ContainingOneof() != nil && m.WhichOneof(field.ContainingOneof()) != nil):
			p.Fault(member, "clashes with an earlier field")
		default:
			p.apiField(member, m, field)
		}
	}
}

// setByServer includes the etag: with it, a saved file could be applied only once.
func setByServer(field protoreflect.FieldDescriptor) bool {
	behaviors, _ := proto.GetExtension(field.Options(), annotations.E_FieldBehavior).([]annotations.FieldBehavior)
	return field.Name() == "etag" || slices.Contains(behaviors, annotations.FieldBehavior_OUTPUT_ONLY)
}

func (p *parser) apiField(v *source.Value, m protoreflect.Message, field protoreflect.FieldDescriptor) {
	switch {
	case field.IsMap():
		entries := m.Mutable(field).Map()
		for _, member := range p.Members(v) {
			key := *member
			key.Kind, key.Text = source.Scalar, member.Key
			entries.Set(p.apiValue(&key, field.MapKey(), nil).MapKey(), p.apiValue(member, field.MapValue(), entries.NewValue))
		}
	case field.IsList():
		list := m.Mutable(field).List()
		for _, item := range p.List(v) {
			list.Append(p.apiValue(item, field, list.NewElement))
		}
	default:
		m.Set(field, p.apiValue(v, field, func() protoreflect.Value { return m.NewField(field) }))
	}
}

func (p *parser) apiValue(v *source.Value, field protoreflect.FieldDescriptor, newMessage func() protoreflect.Value) protoreflect.Value {
	switch field.Kind() {
	case protoreflect.MessageKind:
		value := newMessage()
		if d, ok := value.Message().Interface().(*durationpb.Duration); ok {
			proto.Merge(d, source.Parse(p.Reader, v, parseAPIDuration))
		} else {
			p.apiMessage(v, value.Message())
		}
		return value
	case protoreflect.EnumKind:
		return protoreflect.ValueOfEnum(source.Parse(p.Reader, v, func(s string) (protoreflect.EnumNumber, error) {
			if number, err := source.Whole[int32](s); err == nil {
				return protoreflect.EnumNumber(number), nil
			}
			return parseWord(field.Enum(), s)
		}))
	case protoreflect.StringKind:
		return protoreflect.ValueOf(p.Text(v))
	case protoreflect.BytesKind:
		return protoreflect.ValueOf(source.Parse(p.Reader, v, base64.StdEncoding.DecodeString))
	case protoreflect.BoolKind:
		return protoreflect.ValueOf(p.Bool(v))
	case protoreflect.DoubleKind:
		return protoreflect.ValueOf(p.Float(v))
	case protoreflect.Uint32Kind:
		return protoreflect.ValueOf(p.Uint32(v))
	case protoreflect.Int32Kind:
		return protoreflect.ValueOf(p.Int32(v))
	case protoreflect.Int64Kind:
		return protoreflect.ValueOf(p.Int64(v))
	}
	p.Fault(v, unsupported)
	return field.Default()
}

func parseAPIDuration(s string) (*durationpb.Duration, error) {
	var d durationpb.Duration
	if quoted, err := json.Marshal(s); err != nil || protojson.Unmarshal(quoted, &d) != nil {
		return nil, fmt.Errorf(`%q is not a duration as the API writes it, such as "0.005s"`, s)
	}
	return &d, nil
}
