package store

import (
	"bytes"
	"fmt"
	"reflect"
	"time"
)

// decode fills the zero value v from a raw one and shares no memory with it.
// Its errors name fields and types, never values.
func decode(raw any, v reflect.Value) error {
	if raw == nil {
		return nil
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		return decode(raw, v.Elem())
	}
	switch raw := raw.(type) {
	case []any:
		if v.Kind() == reflect.Slice {
			return decodeSlice(raw, v)
		}
	case map[string]any:
		if isTextMap(v.Type()) {
			return decodeMap(raw, v)
		}
		if v.Kind() == reflect.Struct && v.Type() != timeType {
			return decodeStruct(raw, v)
		}
	default:
		if decodeScalar(raw, v) {
			return nil
		}
	}
	return fmt.Errorf("the stored %T does not fit a %s", raw, v.Type())
}

func decodeScalar(raw any, v reflect.Value) (fits bool) {
	switch raw := raw.(type) {
	case string:
		if fits = v.Kind() == reflect.String; fits {
			v.SetString(raw)
		}
	case bool:
		if fits = v.Kind() == reflect.Bool; fits {
			v.SetBool(raw)
		}
	case int64:
		if fits = v.CanInt() && !v.OverflowInt(raw); fits {
			v.SetInt(raw)
		}
	case float64:
		if fits = v.CanFloat(); fits {
			v.SetFloat(raw)
		}
	case time.Time:
		if fits = v.Type() == timeType; fits {
			at, _ := reflect.TypeAssert[*time.Time](v.Addr())
			*at = raw.UTC()
		}
	case []byte:
		if fits = isBytes(v.Type()); fits {
			v.SetBytes(bytes.Clone(raw))
		}
	}
	return fits
}

func decodeStruct(object map[string]any, v reflect.Value) error {
	for _, f := range layoutOf(v.Type()).fields {
		if raw, ok := object[f.name]; ok {
			if err := decode(raw, v.FieldByIndex(f.index)); err != nil {
				return fmt.Errorf("%s: %w", f.name, err)
			}
		}
	}
	return nil
}

func decodeSlice(list []any, v reflect.Value) error {
	v.Set(reflect.MakeSlice(v.Type(), len(list), len(list)))
	for i, raw := range list {
		if err := decode(raw, v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func decodeMap(object map[string]any, v reflect.Value) error {
	v.Set(reflect.MakeMapWithSize(v.Type(), len(object)))
	for name, raw := range object {
		member := reflect.New(v.Type().Elem()).Elem()
		if err := decode(raw, member); err != nil {
			return err
		}
		v.SetMapIndex(reflect.ValueOf(name).Convert(v.Type().Key()), member)
	}
	return nil
}
