package store

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
)

var timeType = reflect.TypeFor[time.Time]()

// field is a struct field under its stored name.
type field struct {
	name      string
	index     []int
	typ       reflect.Type
	omitZero  bool
	omitEmpty bool
}

// layout lists the stored fields of a struct type, embedded ones included.
type layout struct {
	fields []field
	byName map[string]field
}

var layouts sync.Map // reflect.Type to *layout

func layoutOf(t reflect.Type) *layout {
	cached, _ := layouts.Load(t)
	if l, ok := cached.(*layout); ok {
		return l
	}
	all := declaredFields(t, nil)
	slices.SortStableFunc(all, func(a, b field) int { return cmp.Compare(len(a.index), len(b.index)) })
	l := &layout{byName: map[string]field{}}
	for _, f := range all {
		// As in encoding/json, an outer field hides an embedded one.
		outer, hidden := l.byName[f.name]
		if hidden && len(outer.index) == len(f.index) {
			panic("store: two fields of " + t.String() + " are named " + f.name)
		}
		if !hidden {
			l.byName[f.name] = f
			l.fields = append(l.fields, f)
		}
	}
	layouts.Store(t, l)
	return l
}

func declaredFields(t reflect.Type, prefix []int) (fields []field) {
	for declared := range t.Fields() {
		tag := declared.Tag.Get("json")
		options := strings.Split(tag, ",")
		index := slices.Concat(prefix, declared.Index)
		switch {
		case tag == "-":
		case declared.Anonymous && options[0] == "" && declared.Type.Kind() == reflect.Struct:
			fields = append(fields, declaredFields(declared.Type, index)...)
		case declared.IsExported():
			fields = append(fields, field{
				name:      cmp.Or(options[0], declared.Name),
				index:     index,
				typ:       declared.Type,
				omitZero:  slices.Contains(options[1:], "omitzero"),
				omitEmpty: slices.Contains(options[1:], "omitempty"),
			})
		}
	}
	return fields
}

func (f *field) omits(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Struct:
		if f.omitZero && f.typ == timeType {
			return timeOf(v).IsZero()
		}
		return f.omitZero && v.IsZero()
	case reflect.Slice, reflect.Map:
		return f.omitZero && v.IsNil() || f.omitEmpty && v.Len() == 0
	default:
		return (f.omitZero || f.omitEmpty) && v.IsZero()
	}
}

func timeOf(v reflect.Value) time.Time {
	at, _ := reflect.TypeAssert[time.Time](v)
	return at
}

// fieldAt finds the field at a dotted path. Any name is a field of a map.
func fieldAt(t reflect.Type, path string) (field, bool) {
	found := field{typ: t}
	for name := range strings.SplitSeq(path, ".") {
		switch parent := pointee(found.typ); parent.Kind() {
		case reflect.Map:
			found = field{name: name, typ: parent.Elem()}
		case reflect.Struct:
			var ok bool
			if found, ok = layoutOf(parent).byName[name]; !ok {
				return field{}, false
			}
		default:
			return field{}, false
		}
	}
	return found, true
}

func pointee(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t
}
