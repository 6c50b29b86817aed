package store

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
	"unicode/utf8"
)

// encode turns a Go value into a raw one that shares no memory with it.
func encode(v reflect.Value, depth int) (any, error) {
	if depth > maxDepth {
		return nil, fmt.Errorf("nested deeper than %d levels", maxDepth)
	}
	switch kind := v.Kind(); {
	case kind == reflect.String:
		return validText(v.String()), nil
	case kind == reflect.Bool:
		return v.Bool(), nil
	case v.CanInt():
		return v.Int(), nil
	case v.CanFloat():
		return v.Float(), nil
	case v.Type() == timeType:
		return encodeTime(timeOf(v))
	case kind == reflect.Struct:
		return encodeStruct(v, depth)
	case kind == reflect.Pointer && v.IsNil():
		return nil, nil //nolint:nilnil // nil is the raw value for null
	case kind == reflect.Pointer:
		return encode(v.Elem(), depth)
	case isBytes(v.Type()):
		return append([]byte{}, v.Bytes()...), nil
	case kind == reflect.Slice:
		return encodeSlice(v, depth)
	case isTextMap(v.Type()):
		return encodeMap(v, depth)
	}
	return nil, fmt.Errorf("a %s cannot be stored", v.Type())
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8
}

func isTextMap(t reflect.Type) bool {
	return t.Kind() == reflect.Map && t.Key().Kind() == reflect.String
}

func validText(text string) string {
	// The check is much faster than the repair.
	if utf8.ValidString(text) {
		return text
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}

func encodeTime(at time.Time) (time.Time, error) {
	at = at.UTC().Truncate(time.Microsecond)
	if year := at.Year(); year < 1 || year > 9999 {
		return time.Time{}, fmt.Errorf("the year %d is outside 1 to 9999", year)
	}
	return at, nil
}

func encodeStruct(v reflect.Value, depth int) (map[string]any, error) {
	fields := layoutOf(v.Type()).fields
	if len(fields) == 0 && v.NumField() > 0 {
		return nil, fmt.Errorf("a %s has no exported fields, so its value would be lost", v.Type())
	}
	// Most fields are left out, and a map of the right size is much cheaper than one that grows.
	type member struct {
		name string
		raw  any
	}
	members := make([]member, 0, 48)
	for i := range fields {
		f := &fields[i]
		value := v.FieldByIndex(f.index)
		if f.omits(value) {
			continue
		}
		raw, err := encode(value, depth+1)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.name, err)
		}
		members = append(members, member{f.name, raw})
	}
	object := make(map[string]any, len(members))
	for _, m := range members {
		object[m.name] = m.raw
	}
	return object, nil
}

func encodeSlice(v reflect.Value, depth int) ([]any, error) {
	list := make([]any, v.Len())
	for i := range list {
		raw, err := encode(v.Index(i), depth+1)
		if err != nil {
			return nil, err
		}
		if _, nested := raw.([]any); nested {
			return nil, errors.New("a list cannot hold a list")
		}
		list[i] = raw
	}
	return list, nil
}

func encodeMap(v reflect.Value, depth int) (map[string]any, error) {
	object := make(map[string]any, v.Len())
	for entry := v.MapRange(); entry.Next(); {
		name := validText(entry.Key().String())
		if problem := nameProblem(name); problem != "" {
			return nil, errors.New("a map key " + problem)
		}
		raw, err := encode(entry.Value(), depth+1)
		if err != nil {
			return nil, err
		}
		object[name] = raw
	}
	if len(object) != v.Len() {
		return nil, errors.New("two map keys differ only in bytes that are not UTF-8")
	}
	return object, nil
}
