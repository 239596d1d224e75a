// Apitypes prints the REST API as TypeScript declarations, against which tsc checks the console.
package main

import (
	"fmt"
	"strings"

	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	_ "github.com/regent-pce/regent/api/proto/regent/v1" // registers the descriptors
)

const api = "regent.v1"

func main() {
	fmt.Println("declare namespace api {")
	// A request may leave out any field.
	fmt.Println("type Given<T> = T extends (infer E)[] ? Given<E>[] : T extends object ? { [K in keyof T]?: Given<T[K]> } : T;")
	protoregistry.GlobalFiles.RangeFilesByPackage(api, func(file protoreflect.FileDescriptor) bool {
		printTypes(file)
		for i := range file.Services().Len() {
			printRoutes(file.Services().Get(i).Methods())
		}
		return true
	})
	fmt.Println("}")
}

// A scope is a file or a message.
type scope interface {
	Enums() protoreflect.EnumDescriptors
	Messages() protoreflect.MessageDescriptors
}

func printTypes(in scope) {
	for i := range in.Enums().Len() {
		enum := in.Enums().Get(i)
		fmt.Printf("type %s =", nameOf(enum))
		for j := range enum.Values().Len() {
			fmt.Printf(" | %q", enum.Values().Get(j).Name())
		}
		fmt.Println(";")
	}
	for i := range in.Messages().Len() {
		message := in.Messages().Get(i)
		fmt.Printf("interface %s {\n", nameOf(message))
		for j := range message.Fields().Len() {
			field, mark := message.Fields().Get(j), ""
			if field.HasPresence() { // the gateway sends every other field, even if it is zero
				mark = "?"
			}
			fmt.Printf("  %s%s: %s;\n", field.JSONName(), mark, typeOf(field))
		}
		fmt.Println("}")
		printTypes(message)
	}
}

// printRoutes names each route by its verb, its path, and the field that is its body, if any.
func printRoutes(methods protoreflect.MethodDescriptors) {
	for i := range methods.Len() {
		method := methods.Get(i)
		rule := proto.GetExtension(method.Options(), annotations.E_Http).(*annotations.HttpRule)
		message := rule.ProtoReflect()
		verb := message.WhichOneof(message.Descriptor().Oneofs().ByName("pattern"))
		route := strings.TrimSpace(fmt.Sprint(strings.ToUpper(string(verb.Name())), " ", message.Get(verb), " ", rule.GetBody()))
		table := "Calls"
		if method.IsStreamingServer() {
			table = "Streams"
		}
		fmt.Printf("interface %s { %q: { request: Given<%s>; response: %s } }\n", table, route, nameOf(method.Input()), nameOf(method.Output()))
	}
}

func typeOf(field protoreflect.FieldDescriptor) string {
	if field.IsMap() {
		return "Record<string, " + typeOf(field.MapValue()) + ">"
	}
	name := "string" // which 64-bit integers are too
	switch field.Kind() {
	case protoreflect.MessageKind:
		name = nameOf(field.Message())
	case protoreflect.EnumKind:
		name = nameOf(field.Enum())
	case protoreflect.BoolKind:
		name = "boolean"
	case protoreflect.Int32Kind, protoreflect.Sint32Kind, protoreflect.Uint32Kind, protoreflect.FloatKind, protoreflect.DoubleKind:
		name = "number"
	}
	if field.IsList() {
		return name + "[]"
	}
	return name
}

func nameOf(d protoreflect.Descriptor) string {
	switch name := string(d.FullName()); name {
	case "google.protobuf.Duration", "google.protobuf.Timestamp", "google.protobuf.FieldMask":
		return "string"
	case "google.protobuf.Empty":
		return "object"
	default:
		return strings.ReplaceAll(strings.TrimPrefix(name, api+"."), ".", "_")
	}
}
