@0xe7b2f4c6a1d09c35;
# Every feature that the generator supports.

using Shapes = import "shapes.capnp";
using Shapes.Color;
using Shapes.Point;

const answer :UInt32 = 42;  # A constant at the top level.
const lowest :Int64 = -9223372036854775808;
const highest :UInt64 = 18446744073709551615;
const smallNegative :Int8 = -3;
const enabled :Bool = true;
const ratio :Float64 = 0.25;
const endless :Float32 = inf;
const greeting :Text = "h\xc3\xa9llo \"you\"\n\\u0041";
const magic :Data = 0x"00 ff 7f";
const favorite :Color = deepBlue;
const origin :Point = (x = 1, y = -2);
const primes :List(UInt16) = [2, 3, 5];

struct Sink {
  # One field of each type.

  voidField @0 :Void;
  boolField @1 :Bool;  # Doc comments may hold */, <b>, @tags, a | and \u000a.
  int8Field @2 :Int8;
  int16Field @3 :Int16;
  int32Field @4 :Int32;
  int64Field @5 :Int64;
  uint8Field @6 :UInt8;
  uint16Field @7 :UInt16;
  uint32Field @8 :UInt32;
  uint64Field @9 :UInt64;
  float32Field @10 :Float32;
  float64Field @11 :Float64;
  textField @12 :Text;
  dataField @13 :Data;
  enumField @14 :Color;
  structField @15 :Point;
  child @16 :Sink;

  voidList @17 :List(Void);
  boolList @18 :List(Bool);
  int8List @19 :List(Int8);
  int16List @20 :List(Int16);
  int32List @21 :List(Int32);
  int64List @22 :List(Int64);
  uint8List @23 :List(UInt8);
  uint16List @24 :List(UInt16);
  uint32List @25 :List(UInt32);
  uint64List @26 :List(UInt64);
  float32List @27 :List(Float32);
  float64List @28 :List(Float64);
  textList @29 :List(Text);
  dataList @30 :List(Data);
  enumList @31 :List(Color);
  structList @32 :List(Entry);
  intMatrix @33 :List(List(Int32));
  textMatrix @34 :List(List(Text));
  pointMatrix @35 :List(List(Point));
  shape @36 :Shape;

  struct Entry {
    key @0 :Text;
    value @1 :Data;
    level @2 :Level;

    enum Level {
      low @0;
      veryHigh @1;
    }
  }

  const maxEntries :UInt16 = 1000;
}

struct Defaults {
  boolField @0 :Bool = true;
  int8Field @1 :Int8 = -123;
  int16Field @2 :Int16 = -12345;
  int32Field @3 :Int32 = -12345678;
  int64Field @4 :Int64 = -123456789012345;
  uint8Field @5 :UInt8 = 234;
  uint16Field @6 :UInt16 = 45678;
  uint32Field @7 :UInt32 = 3456789012;
  uint64Field @8 :UInt64 = 12345678901234567890;
  float32Field @9 :Float32 = 1234.5;
  float64Field @10 :Float64 = -0.125;
  textField @11 :Text = "foo";
  dataField @12 :Data = 0x"62 61 72";
  enumField @13 :Color = green;
  structField @14 :Sink.Entry = (key = "k", level = veryHigh);
  int32List @15 :List(Int32) = [1, -2, 3];
  textList @16 :List(Text) = ["a", "bc"];
  pointList @17 :List(Point) = [(x = 1, y = 2), (x = 3, y = 4)];
}

struct Shape {
  # Unions and groups.

  name @0 :Text;
  union {
    nothing @1 :Void;
    radius @2 :Float64;
    label @3 :Text;
    rectangle :group {
      # A group inside a union.
      width @4 :UInt32;
      height @5 :UInt32 = 7;
      caption @6 :Text;
    }
    corner @7 :Point;
  }
  fill :union {
    none @8 :Void;
    solid @9 :Color;
    pattern @10 :Data;
  }
  position :group {
    x @11 :Int16;
    y @12 :Int16;
    layer :union {
      top @13 :Void;
      depth @14 :UInt8;
    }
  }
}

struct Empty {}

struct Grant {
  name @0 :Text;
  store @1 :Store;
  anything @2 :Capability;
}

interface Store {
  # Keeps values by key.

  put @0 (key :Text, value :Data) -> ();
  # Stores a value.

  get @1 (key :Text, limit :UInt32 = 100) -> (found :Bool, value :Data);
  openChild @2 (grants :List(Grant)) -> (child :Store);
  move @3 Point -> Shape;
  # Takes and gives named structs.
}
